-- The Murphi model of the protocol $NAME, written by `simsoc protocol show --murphi`.
--
--   rumur model.m --output model.c && cc -std=c11 -O2 -mcx16 model.c -lpthread && ./a.out
--
-- There is one line of two words. No entry looks at data, so a word is only fresh or stale.

const
  CACHES: $CACHES;
  CONTROLLER: CACHES;
  SNOOPS: $SNOOPS;  -- false if no transaction reaches the other caches
  ISSUES_BUS_RD: $ISSUES_BUS_RD;
  UPDATES_COPIES: $UPDATES_COPIES;

type
  Cache: 0..CACHES - 1;
  Master: 0..CONTROLLER;
  Word: 0..1;
  Line: array [Word] of boolean;
  State: enum { $STATES };
  Transaction: enum { None, BusRd, BusRdX, BusUpgr, BusUpd, BusWr };
  Access: record first: Transaction; second: Transaction; next: State; end;
  Answer: record supply: boolean; write_back: boolean; update: boolean; next: State; end;

var
  state: array [Cache] of State;
  copy: array [Cache] of Line;
  memory: Line;

-- The table: the entries for a core's reads and writes, for evictions, and for snoops.
procedure access_entry(s: State; write: boolean; shared: boolean; var a: Access);
begin
  switch s
$ACCESSES  end;
end;

function dirty(s: State): boolean;
begin
  return $DIRTY;
end;

procedure snoop_entry(s: State; t: Transaction; var a: Answer);
begin
  a.supply := false;
  a.write_back := false;
  a.update := false;
$ANSWERS  error "nothing-impossible";
end;

function writes_silently(s: State): boolean;
var a: Access;
begin
  access_entry(s, true, false, a);
  return a.first = None;
end;

function holds(c: Cache): boolean;
begin
  return state[c] != $INVALID;
end;

procedure enter(c: Cache; next: State);
begin
  state[c] := next;
  if !holds(c) then clear copy[c]; end;
end;

procedure evict(c: Cache);
begin
  if dirty(state[c]) then memory := copy[c]; end;
  enter(c, $INVALID);
end;

procedure make_stale(w: Word);
begin
  for c: Cache do copy[c][w] := false; end;
  memory[w] := false;
end;

-- The other caches see t. The first to offer the line supplies it, and `updated` take its word.
procedure snoop(master: Master; t: Transaction; var supplied: boolean; var line: Line;
                var updated: array [Cache] of boolean);
var a: Answer;
begin
  supplied := false;
  for c: Cache do
    updated[c] := false;
    if SNOOPS & t != None & c != master & holds(c) then
      snoop_entry(state[c], t, a);
      if a.supply & !supplied then supplied := true; line := copy[c]; end;
      -- Nobody takes the line from the controller, so a cache that stops being dirty saves it.
      if a.write_back | master = CONTROLLER & dirty(state[c]) & !dirty(a.next) then
        memory := copy[c];
      end;
      enter(c, a.next);
      updated[c] := a.update & holds(c);
    end;
  end;
end;

procedure deliver(t: Transaction; w: Word; updated: array [Cache] of boolean);
begin
  for c: Cache do
    if updated[c] then copy[c][w] := true; end;
  end;
  if t = BusWr then memory[w] := true; end;
end;

startstate
begin
  for c: Cache do enter(c, $INVALID); end;
  for w: Word do memory[w] := true; end;
end;

-- `forced` raises the shared signal with no sharer, as a reservation does.
ruleset c: Cache; w: Word; write: boolean; forced: boolean do
  rule "access"
  var a: Access; supplied: boolean; line: Line; updated: array [Cache] of boolean;
  begin
    access_entry(state[c], write, SNOOPS & (forced | exists o: Cache do o != c & holds(o) end), a);
    snoop(c, a.first, supplied, line, updated);
    if supplied then copy[c] := line;
    elsif !holds(c) then copy[c] := memory;
    end;
    if write then make_stale(w); copy[c][w] := true;
    else assert copy[c][w] "read-latest";
    end;
    deliver(a.first, w, updated);
    snoop(c, a.second, supplied, line, updated);
    deliver(a.second, w, updated);
    enter(c, a.next);
  end;
end;

ruleset c: Cache do
  rule "evict" holds(c) ==> begin evict(c); end;
end;

ruleset w: Word do
  rule "read at the memory controller"
  var supplied: boolean; line: Line; updated: array [Cache] of boolean; found: boolean;
  begin
    if ISSUES_BUS_RD then snoop(CONTROLLER, BusRd, supplied, line, updated); end;
    found := memory[w];
    for c: Cache do
      if SNOOPS & dirty(state[CACHES - 1 - c]) then found := copy[CACHES - 1 - c][w]; end;
    end;
    assert found "read-latest";
  end;

  rule "write at the memory controller"
  begin
    for c: Cache do
      if SNOOPS & !UPDATES_COPIES then evict(c); end;
    end;
    for c: Cache do copy[c][w] := SNOOPS & holds(c); end;
    memory[w] := true;
  end;
end;

invariant "no-lost-write"
  forall w: Word do memory[w] | exists c: Cache do copy[c][w] end end;

invariant "copies-equal"
  forall a: Cache do forall b: Cache do forall w: Word do
    holds(a) & holds(b) -> copy[a][w] = copy[b][w]
  end end end;

invariant "single-writer"
  forall a: Cache do forall b: Cache do
    a != b & holds(a) & writes_silently(state[a]) -> !holds(b)
  end end;

invariant "one-owner"
  forall a: Cache do forall b: Cache do a != b & dirty(state[a]) -> !dirty(state[b]) end end;
