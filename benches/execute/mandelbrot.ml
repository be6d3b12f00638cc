type complex = { re : float; im : float }
let step z c = { re = z.re *. z.re -. z.im *. z.im +. c.re; im = 2.0 *. z.re *. z.im +. c.im }
let norm z = z.re *. z.re +. z.im *. z.im
let rec escape z c n = if n = 200 || norm z > 4.0 then n else escape (step z c) c (n + 1)
let at i = float i /. 400.0
let () =
  let s = ref 0 in
  for i = 0 to 999 do for j = 0 to 999 do
    s := !s + escape { re = 0.0; im = 0.0 } { re = at i -. 2.0; im = at j -. 1.25 } 0
  done done;
  Printf.printf "%d\n" !s
