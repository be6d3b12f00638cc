let larger (a : int) b = if a > b then a else b
let best items room =
  let rows = ref (Array.make (room + 1) 0) in
  for k = 0 to items - 1 do
    let weight = k * 7 mod 90 + 1 and worth = k * 13 mod 101 and row = !rows in
    let next = Array.make (room + 1) 0 in
    for w = 0 to room do next.(w) <- if w < weight then row.(w) else larger row.(w) (row.(w - weight) + worth) done;
    rows := next
  done;
  !rows.(room)
let () = Printf.printf "%d\n" (best 4000 10000)
