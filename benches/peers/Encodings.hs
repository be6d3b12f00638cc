{-# LANGUAGE Strict #-}

-- The workloads of encodings.lmd as compiled closures, without their type arguments.
module Main (main) where

import Closures
import System.Environment (getArgs)
import System.Exit (die)

two, three, five, times, ten, hundred, thousand, million, identity :: Value
two = fun2 (\s z -> s # (s # z))
three = fun2 (\s z -> s # (s # (s # z)))
five = fun2 (\s z -> s # (s # (s # (s # (s # z)))))
times = fun4 (\a b s z -> a # (b # s) # z)
ten = times # two # five
hundred = times # ten # ten
thousand = times # ten # hundred
million = times # thousand # thousand
identity = Function id

previous, countDown, countUp :: Value
previous = fun3 (\n s z -> n # fun2 (\g h -> h # (g # s)) # Function (const z) # identity)
countDown = Function (\s -> times # three # thousand # Function (\x -> previous # (times # three # thousand) # identity # (s # x)))
countUp = Function (\s -> times # thousand # three # s)

rotate, rotations, rotations' :: Value
rotate = fun2 (\f k -> fun3 (\a b c -> k # b # c # (f # a)))
rotations = fun2 (\f k -> times # three # million # (rotate # f) # k)
rotations' = fun2 (\f k -> fun3 (\a b c -> k # (million # f # a) # (million # f # b) # (million # f # c)))

mapped, filtered, bits, pipeline, plain :: Value
mapped = fun4 (\f xs c n -> xs # fun2 (\x r -> c # (f # x) # r) # n)
filtered = fun3 (\xs c n -> xs # fun2 (\x r -> x # (c # x # r) # r) # n)
bits = fun2 (\c n -> million # Function (\r -> c # fun2 const # (c # fun2 (\_ f -> f) # r)) # n)
pipeline = fun2 (\a b -> mapped # Function (\x -> x # a # b) # (filtered # (mapped # fun3 (\x t f -> x # f # t) # bits)))
plain = fun4 (\a _ c n -> million # (c # a) # n)

bind, tick, ticks, ticks' :: Value
bind = fun4 (\m f k s -> m # fun2 (\x s' -> f # x # k # s') # s)
tick = fun2 (\g x -> bind # fun2 (\k s -> k # s # s) # fun3 (\s k _ -> k # x # (g # x # s)))
ticks = fun2 (\g x -> thousand # fun2 (\f y -> bind # (inner g # y) # f) # done # x)
  where
    inner g = thousand # fun2 (\h z -> bind # (tick # g # z) # h) # done
    done = fun2 (\z k -> k # z)
ticks' = fun4 (\g x k s -> k # x # (million # (g # x) # s))

tower, tower' :: Value
tower = Function (\s -> three # (two # (two # two)) # (three # five # s))
tower' = Function (\s -> three # five # (two # (two # (three # two)) # s))

main :: IO ()
main = do
  arguments <- getArgs
  let assert a b = if equal 0 a b then pure () else die "they differ"
  case arguments of
    ["predecessor"] -> assert countDown countUp
    ["registers"] -> assert rotations rotations'
    ["pipeline"] -> assert pipeline plain
    ["state"] -> assert ticks ticks'
    ["tower"] -> assert tower tower'
    _ -> die "usage: Encodings (predecessor | registers | pipeline | state | tower)"
