(* The definitions of programs.lmd. *)
Inductive N := Z | S (n : N).
Fixpoint add m n := match m with Z => n | S k => S (add k n) end.
Fixpoint mul m n := match m with Z => Z | S k => add n (mul k n) end.
Fixpoint same m n := match m with
  | Z => match n with Z => true | S _ => false end
  | S j => match n with Z => false | S k => same j k end end.
Definition two := S (S Z).
Definition four := add two two.
Definition ten := add two (add four four).
Fixpoint map {A B} (f : A -> B) xs := match xs with nil => nil | cons x r => cons (f x) (map f r) end.
Fixpoint foldr {A B} (f : A -> B -> B) z xs := match xs with nil => z | cons x r => f x (foldr f z r) end.
Definition append {T} (xs ys : list T) := foldr (fun x r => cons x r) ys xs.
Fixpoint upto n := match n with Z => nil | S k => cons k (upto k) end.

Fixpoint words n := match n with
  | Z => cons nil nil
  | S k => foldr (fun w r => cons (cons true w) (cons (cons false w) r)) nil (words k) end.
Fixpoint before (v w : list bool) := match v with
  | nil => true
  | cons a r => match w with
    | nil => false
    | cons b s => if a then (if b then before r s else false) else (if b then true else before r s) end end.
Fixpoint split {T} (xs : list T) := match xs with
  | nil => (nil, nil) | cons x r => let (a, b) := split r in (cons x b, a) end.
Fixpoint merge {T} (le : T -> T -> bool) xs := match xs with
  | nil => fun ys => ys
  | cons x r => fix go ys := match ys with
    | nil => xs | cons y s => if le x y then cons x (merge le r ys) else cons y (go s) end end.
Fixpoint sort {T} depth le (xs : list T) := match depth with
  | Z => xs | S k => let (a, b) := split xs in merge le (sort k le a) (sort k le b) end.
Definition sixteen := mul four four.

Inductive Tree (T : Type) := Leaf | Node (l : Tree T) (x : T) (r : Tree T).
Arguments Leaf {T}. Arguments Node {T}.
Fixpoint insert {T} (le : T -> T -> bool) x t := match t with
  | Leaf => Node Leaf x Leaf
  | Node l y r => if le x y then Node (insert le x l) y r else Node l y (insert le x r) end.
Fixpoint inOrder {T} (t : Tree T) rest := match t with Leaf => rest | Node l x r => inOrder l (cons x (inOrder r rest)) end.
Fixpoint ascending n := match n with
  | Z => cons nil nil | S k => let ws := ascending k in append (map (cons false) ws) (map (cons true) ws) end.

Fixpoint safe q d qs := match qs with
  | nil => true
  | cons p r => if negb (if same p q then true else if same (add p d) q then true else same (add q d) p)
    then safe q (S d) r else false end.
Fixpoint queens k n := match k with
  | Z => cons nil nil
  | S j => foldr (fun qs r => foldr (fun q s => if safe q (S Z) qs then cons (cons q qs) s else s) r (upto n)) nil (queens j n) end.
Definition length {T} (xs : list T) := foldr (fun _ n => S n) Z xs.
Definition nine := S (add four four).

Inductive Ski := K | Dup | Mark | Ap (f x : Ski).
Fixpoint apply fuel f x := match fuel with
  | Z => Ap f x
  | S k => match f with
    | Ap K a => a
    | Ap (Ap Dup a) b => apply k (apply k a x) (apply k b x)
    | _ => Ap f x end end.
Definition successor := Ap Dup (Ap (Ap Dup (Ap K Dup)) K).
Fixpoint numeral n := match n with Z => Ap K (Ap (Ap Dup K) K) | S k => apply ten successor (numeral k) end.
Definition power a b :=
  let fuel := mul ten (mul ten ten) in apply fuel (apply fuel (apply fuel (numeral b) (numeral a)) Mark) K.

Fixpoint expand xs := match xs with
  | nil => cons (S Z) nil | cons x r => let ps := expand r in append (map (fun p => mul x p) ps) ps end.
Fixpoint copies n (x y : N) := match n with Z => nil | S k => cons x (copies k y x) end.
Fixpoint expand' xs := match xs with
  | nil => cons (S Z) nil | cons x r => let ps := expand' r in foldr (fun p s => cons (mul x p) s) ps ps end.
