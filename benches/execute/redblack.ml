type color = R | B
type tree = E | T of color * tree * int * tree
let balance c l v r = match c, l, r with
  | B, T (R, T (R, a, x, b), y, c), d | B, T (R, a, x, T (R, b, y, c)), d -> T (R, T (B, a, x, b), y, T (B, c, v, d))
  | B, a, T (R, T (R, b, y, c), z, d) | B, a, T (R, b, y, T (R, c, z, d)) -> T (R, T (B, a, v, b), y, T (B, c, z, d))
  | _ -> T (c, l, v, r)
let rec add (k : int) = function
  | E -> T (R, E, k, E)
  | T (c, l, v, r) -> if k < v then balance c (add k l) v r else if k > v then balance c l v (add k r) else T (c, l, v, r)
let insert k t = match add k t with T (_, l, v, r) -> T (B, l, v, r) | E -> E
let rec size = function E -> 0 | T (_, l, _, r) -> size l + 1 + size r
let rec fill n seed t = if n = 0 then t else fill (n - 1) (seed * 48271 mod 2147483647) (insert (seed mod 50000) t)
let () = Printf.printf "%d\n" (size (fill 1000000 1 E))
