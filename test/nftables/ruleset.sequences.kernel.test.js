'use strict';
// @every-kernel

// Random transactions on rules, chains and objects, made with nlkit here and with nft in a twin namespace. A refused
// batch uses up handles, so each side names an object by its own handle for the same place in its listing.

const { spawnSync } = require('node:child_process');
const fs = require('node:fs');
const path = require('node:path');
const { Nftables } = require('nlkit');
const { addNamespace, fc, run, sequenceTest, temporaryFolder } = require('../support');

const twin = addNamespace();
const [ours, theirs] = [new Nftables(), new Nftables({ netns: twin })];
afterAll(() => Promise.all([ours.close(), theirs.close()]));

const MISSING_HANDLE = 9999;
const CHAINS = ['a', 'b', 'input'];

// The first table has the name of the one that is worked on, and all have its chains' names and so its handles.
const LIVED_IN = `flush ruleset
  table ip t { chain a { counter; accept; }; chain b { drop; }; counter x { comment "foreign"; }; }
  table inet docker { chain a { ct count 3 accept; jump b; }; chain b { ip saddr { 192.0.2.1, 192.0.2.9 } drop; }; }
  table inet t {
    chain a { meta mark 1 accept; meta mark 2 counter name x; meta mark 3 drop; }
    chain input { type filter hook input priority 0; meta mark 4 accept; }
    counter x {}
    quota x { 100 bytes; }
    limit x { rate 1/second; }
  }`;

const BODIES = [
  'accept',
  'counter drop',
  'tcp dport { 22, 80 } accept',
  'jump b',
  'goto a',
  'jump { udp dport { 1, 2 } drop; }',
  'counter name x',
  'quota name y drop',
  'limit name x accept',
  'ct count 2 comment "note"',
];

const chain = fc.constantFrom('a', 'a', ...CHAINS);
const name = fc.constantFrom('x', 'y');
const kind = fc.constantFrom('counter', 'quota', 'limit');
const nth = fc.nat(3);
const body = fc.constantFrom(...BODIES);
const comment = fc.constantFrom(undefined, undefined, 'one', 'two');
const adding = fc.constantFrom('add', 'add', 'create');
const command = (weight, what, fields) => ({ weight, arbitrary: fc.record({ what: fc.constant(what), ...fields }) });

const anyCommand = fc.oneof(
  command(12, 'rule', {
    verb: fc.constantFrom('add', 'insert'),
    by: fc.constantFrom('end', 'handle', 'index'),
    ...{ chain, nth, body },
  }),
  command(3, 'replace rule', { chain, nth, body }),
  command(3, 'delete rule', { chain, nth }),
  command(4, 'chain', { verb: adding, chain, comment, policy: fc.constantFrom('accept', 'drop'), prio: fc.nat(1) }),
  command(2, 'delete chain', { chain, byHandle: fc.boolean() }),
  command(1, 'flush chain', { chain }),
  command(1, 'rename chain', { chain, to: chain }),
  command(3, 'object', { verb: adding, kind, name, comment, size: fc.constantFrom(1, 100) }),
  command(2, 'delete object', { kind, name, byHandle: fc.boolean() }),
  command(1, 'table', { how: fc.constantFrom('flush', 'remake', 'remake by handle', 'sleep', 'wake'), comment }),
);
const sequence = fc.array(fc.oneof(fc.tuple(anyCommand), fc.array(anyCommand, { minLength: 2, maxLength: 4 })), {
  minLength: 4,
  maxLength: 10,
});

/** The objects of one kind in the table that is worked on. */
function membersOf({ nftables }, wanted) {
  return nftables
    .flatMap((item) => item[wanted] ?? [])
    .filter((one) => one.family === 'inet' && (one.table ?? one.name) === 't');
}

/** A command as text, with the handles of one side's listing. Each rule has a mark of its own. */
function textOf(step, listing, mark) {
  const handleOf = (wanted, named) =>
    membersOf(listing, wanted).find((one) => one.name === named)?.handle ?? MISSING_HANDLE;
  const rules = membersOf(listing, 'rule').filter((rule) => rule.chain === step.chain);
  const handle = `handle ${rules[step.nth]?.handle ?? MISSING_HANDLE}`;
  const statements = `meta mark ${mark} ${step.body}`;
  const note = step.comment ? `comment "${step.comment}";` : '';
  const at = `inet t ${step.chain}`;
  switch (step.what) {
    case 'rule':
      return `${step.verb} rule ${at} ${{ end: '', handle, index: `index ${step.nth}` }[step.by]} ${statements}`;
    case 'replace rule':
      return `replace rule ${at} ${handle} ${statements}`;
    case 'delete rule':
      return `delete rule ${at} ${handle}`;
    case 'chain': {
      const hook = step.chain === 'input' ? `type filter hook input priority ${step.prio}; policy ${step.policy};` : '';
      return `${step.verb} chain ${at} { ${hook} ${note} }`;
    }
    case 'delete chain':
      return `delete chain inet t ${step.byHandle ? `handle ${handleOf('chain', step.chain)}` : step.chain}`;
    case 'flush chain':
      return `flush chain ${at}`;
    case 'rename chain':
      return `rename chain ${at} ${step.to}`;
    case 'object': {
      const settings = { counter: 'packets 0 bytes 0', quota: `${step.size} bytes`, limit: `rate ${step.size}/second` };
      // nft takes braces, and so a comment, only after `add`.
      const rest = step.verb === 'add' ? `{ ${settings[step.kind]}; ${note} }` : settings[step.kind];
      return `${step.verb} ${step.kind} inet t ${step.name} ${rest}`;
    }
    case 'delete object':
      return `delete ${step.kind} inet t ${step.byHandle ? `handle ${handleOf(step.kind, step.name)}` : step.name}`;
    default: {
      const made = `add table inet t { ${note} }\nadd chain inet t a\nadd chain inet t b`;
      return {
        flush: 'flush table inet t',
        remake: `delete table inet t\n${made}`,
        'remake by handle': `delete table inet handle ${handleOf('table', 't')}\n${made}`,
        sleep: `add table inet t { flags dormant; ${note} }`,
        wake: `add table inet t { ${note} }`,
      }[step.how];
    }
  }
}

const scriptFile = path.join(temporaryFolder(), 'step.nft');
const nftInTwin = (...args) => spawnSync('nsenter', [`--net=/run/netns/${twin}`, 'nft', ...args], { encoding: 'utf8' });

const withoutHandles = ({ nftables }) =>
  JSON.stringify(nftables.slice(1), (key, value) => (key === 'handle' ? undefined : value), 1);

/** Follows a commit's changes on the handles of each chain's rules. */
function follow(order, changes) {
  for (const change of changes) {
    const [[verb, { rule }]] = Object.entries(change);
    if (rule === undefined) continue;
    const handles = order.get(rule.chain) ?? [];
    order.set(rule.chain, handles);
    const known = verb === 'delete' || verb === 'replace' ? rule.handle : rule.position;
    if (known !== undefined) expect(handles).toContain(known);
    if (verb === 'delete') handles.splice(handles.indexOf(known), 1);
    else if (verb === 'replace') continue;
    else if (known !== undefined) handles.splice(handles.indexOf(known) + 1, 0, rule.handle);
    else if (verb === 'add') handles.push(rule.handle);
    else handles.unshift(rule.handle);
  }
}

function orderIn(listing) {
  const order = new Map();
  for (const rule of membersOf(listing, 'rule')) order.set(rule.chain, [...(order.get(rule.chain) ?? []), rule.handle]);
  return order;
}

/** What a command declares that the kernel cannot change later, and which nft lets pass in silence. */
function declarationOf(step) {
  if (step.what === 'chain') return { kind: 'chain', name: step.chain, comment: step.comment };
  if (step.what === 'table' && step.how !== 'flush') return { kind: 'table', name: 't', comment: step.comment };
  if (step.what !== 'object') return undefined;
  const rate = step.kind === 'limit' ? step.size : undefined;
  return { kind: step.kind, name: step.name, comment: step.verb === 'add' ? step.comment : undefined, rate };
}

const isSameObject = (a, b) => a?.kind === b.kind && a.name === b.name;
const agrees = (wanted, found) =>
  ['comment', 'rate'].every((key) => wanted[key] === undefined || wanted[key] === found[key]);
const listedAs = (listing, wanted) => membersOf(listing, wanted.kind).find((one) => one.name === wanted.name);

/** Whether a command declares something otherwise than the ruleset or an earlier command has it. */
function redeclares(steps, listing) {
  const declarations = steps.map(declarationOf);
  return declarations.some((wanted, index) => {
    if (wanted === undefined) return false;
    const earlier = declarations.slice(0, index).filter((other) => isSameObject(other, wanted));
    return [...earlier, listedAs(listing, wanted) ?? wanted].some((found) => !agrees(wanted, found));
  });
}

/** Whether nft would go wrong: it looks up indexes and names in a cache, which only some commands keep up to date. */
function misleadsNft(steps) {
  const lookUps = steps.map((step) => step.by === 'index' || step.what === 'rename chain');
  const remakes = (step) =>
    ['replace rule', 'delete rule', 'delete chain', 'flush chain', 'rename chain'].includes(step.what) ||
    /^(remake|flush)/.test(step.how);
  return steps.length > 1 && steps.some(remakes) && lookUps.includes(true);
}

/** nft 1.0.6 crashes on an anonymous chain in a batch that places a rule by handle or index. */
function withoutCrash(steps) {
  if (steps.every(({ what, by }) => what === 'rule' && by === 'end')) return steps;
  return steps.map((step) => (step.body?.startsWith('jump {') ? { ...step, body: 'return' } : step));
}

/** Makes one transaction on both sides, and brings their listings in `state` up to date. */
async function takeStep(steps, marks, state, watch) {
  const before = state.own;
  const scriptFor = (listing) => steps.map((step, i) => textOf(step, listing, marks + i)).join('\n');
  const script = scriptFor(before);
  const error = await ours.apply(script).then(
    () => undefined,
    (thrown) => thrown,
  );
  const after = await ours.list();
  state.own = after;
  if (error !== undefined) expect(after.nftables.slice(1)).toEqual(before.nftables.slice(1));
  if (/cannot change/.test(error?.message)) {
    expect([script, redeclares(steps, before)]).toEqual([script, true]);
    return;
  }
  fs.writeFileSync(scriptFile, `${scriptFor(state.twin)}\n`);
  const { status, stderr } = nftInTwin('-f', scriptFile);
  if (status === 0) state.twin = await theirs.list();
  const outcome = (refusal) => `${script}\n${refusal ? 'refused' : 'taken'}`;
  if ((status !== 0) !== (error !== undefined)) throw new Error(`${outcome(error)}\n${error?.message ?? stderr}`);
  expect(`${script}\n${withoutHandles(after)}`).toBe(`${script}\n${withoutHandles(state.twin)}`);
  if (error !== undefined) return;

  const wanted = declarationOf(steps.at(-1));
  if (wanted !== undefined) expect([script, agrees(wanted, listedAs(after, wanted))]).toEqual([script, true]);
  if (after.nftables[0].metainfo.generation === before.nftables[0].metainfo.generation) return;
  const order = orderIn(before);
  follow(order, (await watch.next()).value.changes);
  const handlesIn = (map) => [...map.values()].filter((handles) => handles.length > 0).sort();
  expect([script, handlesIn(order)]).toEqual([script, handlesIn(orderIn(after))]);
}

sequenceTest(
  'rules, chains and objects change as with nft, and a watch tells how',
  { runs: 25, guestRuns: 1 },
  fc.asyncProperty(sequence, async (batches) => {
    await Promise.all([ours.apply(LIVED_IN), theirs.apply(LIVED_IN)]);
    const watch = ours.watch();
    try {
      const state = { own: await ours.list(), twin: await theirs.list() };
      for (const [index, steps] of batches.entries()) {
        for (const part of misleadsNft(steps) ? steps.map((step) => [step]) : [steps])
          await takeStep(withoutCrash(part), 10 * (index + 1), state, watch);
      }
    } finally {
      await watch.close();
    }
    expect(run('nft', ['list', 'ruleset'])).toBe(nftInTwin('list', 'ruleset').stdout);
  }),
);
