let rec between a b = if a >= b then [] else a :: between (a + 1) b
let once k = List.fold_left (+) 0 (List.filter (fun x -> x mod 3 <> 0) (List.map (fun x -> x * k + 1) (between 0 1000)))
let rec repeat n s = if n = 0 then s else repeat (n - 1) ((s + once n) mod 1000000007)
let () = Printf.printf "%d\n" (repeat 15000 0)
