{-# LANGUAGE Strict #-}

-- The workloads of church.lmd as compiled closures: strict higher-order abstract syntax.
module Main (main) where

import System.Environment (getArgs)
import System.Exit (die)

data Value = Variable Int | Stuck Value Value | Function (Value -> Value)

data Term = Var Int | App Term Term | Lam Term

infixl 9 #

(#) :: Value -> Value -> Value
Function body # argument = body argument
function # argument = Stuck function argument

fun2 :: (Value -> Value -> Value) -> Value
fun2 body = Function (\a -> Function (\b -> body a b))

fun3 :: (Value -> Value -> Value -> Value) -> Value
fun3 body = Function (\a -> fun2 (body a))

fun4 :: (Value -> Value -> Value -> Value -> Value) -> Value
fun4 body = Function (\a -> fun3 (body a))

readBack :: Int -> Value -> Term
readBack depth value = case value of
  Variable level -> Var (depth - level - 1)
  Stuck function argument -> App (readBack depth function) (readBack depth argument)
  Function body -> Lam (readBack (depth + 1) (body (Variable depth)))

equal :: Int -> Value -> Value -> Bool
equal depth left right = case (left, right) of
  (Variable a, Variable b) -> a == b
  (Stuck f a, Stuck g b) -> equal depth f g && equal depth a b
  (Function f, Function g) -> equal (depth + 1) (f (Variable depth)) (g (Variable depth))
  _ -> False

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
