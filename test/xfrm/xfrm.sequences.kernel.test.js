'use strict';
// @every-kernel

// Random writes on states and policies that ip made. A model judges each step, because ip takes another state than the
// one that it is given, and reports changes that the kernel ignored. At the end ip must show what the model has.

const { Xfrm } = require('nlkit');
const { fc, ipBatch, skipUnless } = require('../support');
const { sequenceTest } = require('../support/sequences');
const { ENDS, ENDS_WORDS, GCM, GCM_WORDS, hasEsp, shown } = require('./support');

const xfrm = new Xfrm();
afterAll(() => xfrm.close());

const some = (...values) => fc.constantFrom(...values);
const codeOf = (error) => (error.failures ? codeOf(error.failures[0].error) : (error.code ?? error.message));
const sorted = (items) => items.map((item) => JSON.stringify(item)).sort();

/** `apply` gives the model after a step, newest first, and the step's error code if it has one. */
function agreesWithModel({ kind, object, verbs, identity, words, perform, apply, summary }) {
  const start = fc.uniqueArray(object, { selector: identity, maxLength: 4 });
  const steps = fc.array(fc.tuple(some(...verbs), object), { minLength: 6, maxLength: 14 });
  const build = (objects) =>
    ipBatch([`xfrm ${kind} flush`, ...objects.toReversed().map((one) => `xfrm ${kind} add ${words(one)}`)]);
  return fc.asyncProperty(start, steps, async (first, sequence) => {
    // The kernel takes a marked state only while there is no unmarked one with its SPI.
    let model = first.toSorted((a, b) => (a.mark ?? 0) - (b.mark ?? 0));
    build(model);
    for (const [verb, one] of sequence) {
      const [next, code] = apply(model, verb, one);
      expect([verb, await perform(verb, one).then(() => undefined, codeOf)]).toEqual([verb, code]);
      model = next;
      expect(sorted((await xfrm[kind].list()).map(summary))).toEqual(sorted(model));
    }
    const reached = shown(kind);
    build(model);
    expect(reached).toEqual(shown(kind));
  });
}

const without = (model, ...gone) => model.filter((one) => !gone.includes(one));
const marking = (mark) => (mark === undefined ? '' : `mark ${mark}`);
const record = (fields) => fc.record(fields, { noNullPrototype: true });

const policyIdentity = ({ dst, dir, mark, ifId }) => `${dst} ${dir} ${mark} ${ifId}`;

sequenceTest(
  'policies follow the model',
  { runs: 40, guestRuns: 1 },
  agreesWithModel({
    kind: 'policy',
    object: record({
      dst: some('10.2.0.0/16', '10.2.0.1/32'),
      dir: some('in', 'out'),
      mark: some(undefined, 1),
      ifId: some(undefined, 2),
      priority: some(0, 1),
      reqid: some(1, 2),
    }),
    verbs: ['add', 'add', 'replace', 'del', 'del', 'flush'],
    identity: policyIdentity,
    words: ({ dst, dir, mark, ifId, priority, reqid }) =>
      `src 10.1.0.1 dst ${dst} dir ${dir} ${marking(mark)} ${ifId ? `if_id ${ifId}` : ''} priority ${priority} tmpl proto esp reqid ${reqid}`,
    summary: ({ dst, dir, mark, ifId, priority, templates }) => ({
      dst,
      dir,
      mark,
      ifId,
      priority,
      reqid: templates[0].reqid,
    }),
    perform(verb, { reqid, ...rest }) {
      if (verb === 'flush') return xfrm.policy.flush({ dir: rest.dir, reqid });
      const templates = verb === 'del' ? undefined : [{ protocol: 'esp', reqid }];
      return xfrm.policy[verb]({ src: '10.1.0.1', ...rest, templates });
    },
    apply(model, verb, one) {
      const present = model.find((other) => policyIdentity(other) === policyIdentity(one));
      if (verb === 'flush') return [model.filter(({ dir, reqid }) => dir !== one.dir || reqid !== one.reqid)];
      if (verb === 'del') return present?.priority === one.priority ? [without(model, present)] : [model, 'ENOENT'];
      return verb === 'add' && present ? [model, 'EEXIST'] : [[one, ...without(model, present)]];
    },
  }),
);

/** The state that the kernel takes for a packet with this SPI and mark. */
const taken = (model, { spi, mark }) =>
  model.find((one) => one.spi === spi && (one.mark === undefined || one.mark === mark));

function flushStates(model, reqid) {
  let [left, code] = [model];
  for (const one of model.filter((other) => other.reqid === reqid)) {
    if (taken(left, one) === one) left = without(left, one);
    else code = 'EBUSY';
  }
  return [left, code];
}

skipUnless(hasEsp(), 'this kernel has no ESP').describe('with ESP', () => {
  sequenceTest(
    'states follow the model',
    { runs: 40, guestRuns: 3 },
    agreesWithModel({
      kind: 'state',
      object: record({ spi: some(1, 1, 2), mark: some(undefined, 1, 2), reqid: some(1, 2), limit: some(100, 200) }),
      verbs: ['add', 'add', 'replace', 'set', 'del', 'flush'],
      identity: ({ spi, mark }) => `${spi} ${mark}`,
      words: ({ spi, mark, reqid, limit }) =>
        `${ENDS_WORDS} spi ${spi} reqid ${reqid} ${GCM_WORDS} ${marking(mark)} limit packet-hard ${limit}`,
      summary: ({ spi, mark, reqid, lifetime }) => ({ spi, mark, reqid, limit: lifetime.hardPackets }),
      perform(verb, { spi, mark, reqid, limit }) {
        const [key, lifetime] = [{ ...ENDS, spi, mark }, { hardPackets: limit }];
        if (verb === 'flush') return xfrm.state.flush({ reqid });
        if (verb === 'set') return xfrm.state.set(key, { lifetime });
        return xfrm.state[verb](verb === 'del' ? key : { ...key, reqid, lifetime, aead: GCM });
      },
      apply(model, verb, one) {
        if (verb === 'flush') return flushStates(model, one.reqid);
        const present = model.find(({ spi, mark }) => spi === one.spi && mark === one.mark);
        if (verb === 'add' || (verb === 'replace' && !present))
          return taken(model, one) ? [model, 'EEXIST'] : [[one, ...model]];
        if (!present) return [model, 'ESRCH'];
        if (taken(model, one) !== present) return [model, 'EBUSY'];
        if (verb === 'del') return [without(model, present)];
        if (verb === 'replace' && present.reqid !== one.reqid) return [model, 'EOPNOTSUPP'];
        return [model.map((other) => (other === present ? { ...present, limit: one.limit } : other))];
      },
    }),
  );
});
