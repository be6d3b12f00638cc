{-# LANGUAGE Strict #-}

-- The workloads of church.lmd as compiled closures.
module Main (main) where

import Closures
import System.Environment (getArgs)
import System.Exit (die)

two, five, times, next, leaf, node, full :: Value
two = fun2 (\s z -> s # (s # z))
five = fun2 (\s z -> s # (s # (s # (s # (s # z)))))
times = fun4 (\a b s z -> a # (b # s) # z)
next = fun3 (\a s z -> s # (a # s # z))
leaf = fun2 (\l _ -> l)
node = fun4 (\a b l n -> n # (a # l # n) # (b # l # n))
full = Function (\depth -> depth # Function (\t -> node # t # t) # leaf)

-- A workload, built from the given way to make ten.
workload :: String -> Value -> Maybe Value
workload name ten = case name of
  "num5M" -> Just (times # million # five)
  "num10M" -> Just (times # million # ten)
  "tree2M" -> Just (full # twenty)
  "tree8M" -> Just (full # (next # (next # twenty)))
  _ -> Nothing
  where
    hundred = times # ten # ten
    million = times # (times # hundred # hundred) # hundred
    twenty = times # two # ten

main :: IO ()
main = do
  arguments <- getArgs
  let both name = (,) <$> workload name (times # two # five) <*> workload name (times # five # two)
  case arguments of
    ["equal", name] | Just (a, b) <- both name -> print (equal 0 a b)
    ["unequal", name] | Just (a, b) <- both name -> print (not (equal 0 a (next # b)))
    -- The fields are strict, so seeing the outermost λ builds the whole term.
    ["normalize", name] | Just (a, _) <- both name -> print (case readBack 0 a of Lam _ -> True; _ -> False)
    _ -> die "usage: Church (equal | unequal | normalize) (num5M | num10M | tree2M | tree8M)"
