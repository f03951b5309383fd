-- The Murphi model of the protocol $NAME, written by `simsoc protocol show --murphi`.
--
--   rumur model.m --output model.c && cc -std=c11 -O2 -mcx16 model.c -lpthread && ./a.out
--
-- There is one line. No entry looks at data, so a copy is only fresh or stale.

const
  CACHES: $CACHES;
  HOME: CACHES;
  NOBODY: CACHES;
  MOST_MESSAGES: $MESSAGES_FOR_EACH_CACHE * CACHES;
  MOST_ACKS: $MOST_ACKS;

type
  Node: 0..HOME;
  Cache: 0..CACHES - 1;
  Slot: 0..MOST_MESSAGES - 1;
  State: enum { $STATES };
  Event: enum { None, PrRd, PrWr, Evict, Recall, $MESSAGES };

  Message: record
    event: Event;
    source: Node;
    target: Node;
    requester: Node;
    acks: 0..CACHES;
    fresh: boolean;
    channel: 0..$NETWORKS * (HOME + 1) * (HOME + 1);  -- its network, source and target in one
  end;

  Queue: record
    length: 0..MOST_MESSAGES;
    items: array [Slot] of Message;
  end;

var
  state: array [Node] of State;
  acks: array [Node] of -16 * MOST_ACKS..16 * MOST_ACKS;
  waiting: array [Node] of Event;
  stalled: array [Node] of Queue;
  fresh: array [Node] of boolean;  -- at the home, this is memory
  sharer: array [Cache] of boolean;
  owner: Node;
  in_flight: Queue;
  -- No access begins while this is set, so what has begun must end by deliveries alone.
  draining: boolean;

$PROPERTIES
-- Whether m may not pass one of the first `ahead` messages of q.
function is_behind(m: Message; var q: Queue; ahead: 0..MOST_MESSAGES): boolean;
begin
  return ordered(m.event) & exists i: Slot do i < ahead & q.items[i].channel = m.channel end;
end;

procedure remove(var q: Queue; at: Slot);
var i: Slot;
begin
  i := at;
  while i + 1 < q.length do
    q.items[i] := q.items[i + 1];
    i := i + 1;
  end;
  undefine q.items[i];
  q.length := i;
end;

function goes_before(a: Message; b: Message): boolean;
begin
  if a.channel != b.channel then return a.channel < b.channel; end;
  if ordered(a.event) then return false; end;
  if a.event != b.event then return number(a.event) < number(b.event); end;
  if a.requester != b.requester then return a.requester < b.requester; end;
  if a.acks != b.acks then return a.acks < b.acks; end;
  return b.fresh & !a.fresh;
end;

-- Messages in flight are kept sorted, so that equal states look equal.
procedure launch(var m: Message);
var i: Slot;
begin
  assert in_flight.length < MOST_MESSAGES "bounded";
  m.channel := (network(m.event) * (HOME + 1) + m.source) * (HOME + 1) + m.target;
  m.fresh := m.fresh & has_data(m.event);
  i := in_flight.length;
  while i > 0 & goes_before(m, in_flight.items[i - 1]) do
    in_flight.items[i] := in_flight.items[i - 1];
    i := i - 1;
  end;
  in_flight.items[i] := m;
  in_flight.length := in_flight.length + 1;
end;

function other_sharers(requester: Node): 0..CACHES;
var count: 0..CACHES;
begin
  count := 0;
  for c: Cache do
    if sharer[c] & c != requester then count := count + 1; end;
  end;
  return count;
end;

function the_owner(): Cache;
begin
  assert owner != NOBODY "nothing-impossible: there is no owner";
  return owner;
end;

function the_cache(requester: Node): Cache;
begin
  assert requester != HOME "nothing-impossible: the requester is the home";
  return requester;
end;

procedure clear_sharers();
begin
  for c: Cache do sharer[c] := false; end;
end;

-- The caller of `run` fills in the rest. Rumur copies a procedure for each call of it, so the
-- tables call only small ones.
procedure send(var out: Queue; event: Event; target: Node; count: 0..CACHES; is_fresh: boolean);
begin
  assert out.length < MOST_MESSAGES "bounded";
  alias m: out.items[out.length] do
    m.event := event;
    m.target := target;
    m.acks := count;
    m.fresh := is_fresh;
  end;
  out.length := out.length + 1;
end;

-- The two tables. Node n handles a message or an event of its own.
procedure run(n: Node; event: Event; sender: Node; requester: Node; count: 0..CACHES;
              brought: boolean; var out: Queue);
begin
  switch state[n]
$TABLES  end;
end;

procedure make_stale(var q: Queue);
begin
  for i: Slot do
    if i < q.length then q.items[i].fresh := false; end;
  end;
end;

-- A recall ends in a write at the home.
procedure perform(n: Node);
begin
  assert fresh[n] "read-latest";
  if waiting[n] != PrRd then
    for other: Node do
      fresh[other] := other = n;
      make_stale(stalled[other]);
    end;
    make_stale(in_flight);
  end;
  waiting[n] := None;
end;

-- Tries the waiting access, and then the stalled messages from the oldest, until none can go on.
procedure wake(n: Node);
var own: boolean; hit: boolean; i: 0..MOST_MESSAGES; m: Message; out: Queue;
begin
  while true do
    own := waiting[n] != None & !stalls(state[n], waiting[n]);
    hit := own & hits(state[n], waiting[n]);
    if own then
      m.event := waiting[n];
      m.source := n;
      m.requester := n;
      m.acks := 0;
      m.fresh := false;
      if m.event = Evict then waiting[n] := None; end;
    else
      i := 0;
      while i < stalled[n].length & (stalls(state[n], stalled[n].items[i].event)
                                     | is_behind(stalled[n].items[i], stalled[n], i)) do
        i := i + 1;
      end;
      if i = stalled[n].length then return; end;
      m := stalled[n].items[i];
      remove(stalled[n], i);
    end;

    out.length := 0;
    run(n, m.event, m.source, m.requester, m.acks, m.fresh, out);
    i := 0;
    while i < out.length do
      out.items[i].source := n;
      out.items[i].requester := m.requester;
      launch(out.items[i]);
      i := i + 1;
    end;
    if stable(state[n]) then acks[n] := 0; end;
    if n != HOME & !holds_data(state[n]) then fresh[n] := false; end;
    if state[n] = $FIRST_HOME_STATE then clear_sharers(); owner := NOBODY; end;
    if hit then perform(n); end;
  end;
end;

function at_rest(): boolean;
begin
  return in_flight.length = 0 & forall n: Node do stable(state[n]) end;
end;

function messages(): 0..MOST_MESSAGES * (HOME + 2);
var count: 0..MOST_MESSAGES * (HOME + 2);
begin
  count := in_flight.length;
  for n: Node do count := count + stalled[n].length; end;
  return count;
end;

startstate
begin
  undefine stalled;
  undefine in_flight;
  for n: Node do
    state[n] := n = HOME ? $FIRST_HOME_STATE : $FIRST_CACHE_STATE;
    acks[n] := 0;
    waiting[n] := None;
    stalled[n].length := 0;
    fresh[n] := n = HOME;
  end;
  clear_sharers();
  owner := NOBODY;
  in_flight.length := 0;
  draining := false;
end;

ruleset n: Node; event: Event do
  rule "access"
    !draining & waiting[n] = None
    & (n = HOME ? event = Recall
                : event = PrRd | event = PrWr
                  | event = Evict & stable(state[n]) & state[n] != $FIRST_CACHE_STATE)
  ==>
  begin
    waiting[n] := event;
    wake(n);
  end;
end;

-- A message joins those that are stalled, and leaves them at once if it need not wait.
ruleset i: Slot do
  rule "deliver" i < in_flight.length & !is_behind(in_flight.items[i], in_flight, i) ==>
  var n: Node;
  begin
    n := in_flight.items[i].target;
    stalled[n].items[stalled[n].length] := in_flight.items[i];
    stalled[n].length := stalled[n].length + 1;
    remove(in_flight, i);
    wake(n);
  end;
end;

rule "stop the accesses" !draining ==> begin draining := true; end;
rule "start them again" draining & at_rest() ==> begin draining := false; end;

invariant "single-writer"
  forall a: Cache do forall b: Cache do
    a != b & hits(state[a], PrWr) -> !hits(state[b], PrRd)
  end end;

invariant "read-latest" forall c: Cache do hits(state[c], PrRd) -> fresh[c] end;

invariant "no-deadlock" in_flight.length = 0 -> at_rest();

invariant "bounded"
  messages() <= MOST_MESSAGES & forall n: Node do -MOST_ACKS <= acks[n] & acks[n] <= MOST_ACKS end;

-- Rumur's word. A checker that lacks it can do without this line, and then finds no livelock.
liveness "no-livelock" !draining;
