{-# LANGUAGE Strict #-}

-- λ-terms as compiled closures: strict higher-order abstract syntax.
module Closures where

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
