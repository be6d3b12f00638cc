let rec tak (x : int) y z k =
  if y >= x then k z else tak (x - 1) y z (fun a -> tak (y - 1) z x (fun b -> tak (z - 1) x y (fun c -> tak a b c k)))
let () = Printf.printf "%d\n" (tak 32 20 10 (fun r -> r))
