type expr = Lit of int | Var of int | Add of expr * expr | Div of expr * expr | Let of expr * expr
let rec lookup i = function [] -> None | x :: r -> if i = 0 then Some x else lookup (i - 1) r
let bind x f = match x with None -> None | Some v -> f v
let rec eval e env = match e with
  | Lit n -> Some n
  | Var i -> lookup i env
  | Add (a, b) -> bind (eval a env) (fun x -> bind (eval b env) (fun y -> Some (x + y)))
  | Div (a, b) -> bind (eval a env) (fun x -> bind (eval b env) (fun y -> if y = 0 then None else Some (x / y)))
  | Let (a, b) -> bind (eval a env) (fun x -> eval b (x :: env))
let rec make d =
  if d = 0 then Add (Var 0, Var 1)
  else if d mod 2 = 0 then Let (make (d - 1), make (d - 1))
  else Div (Add (make (d - 1), make (d - 1)), Lit 3)
let program = make 10
let rec sum n s = if n = 0 then s else sum (n - 1) (match eval program [n; 7] with None -> s | Some v -> s + v)
let () = Printf.printf "%d\n" (sum 8000 0)
