'use strict';

// Random steps on sets that ipset made. A plain model judges each, since ipset itself stops at the first refusal.
// @every-kernel

const { Ipset } = require('nlkit');
const { fc, needs } = require('../support');
const { sequenceTest } = require('../support/sequences');
const { destroyAll, restore, saved } = require('./tool');

const ipset = new Ipset();
afterAll(() => ipset.close());

/** Each value, and the elements that it stands for. */
const VALUES = {
  ...Object.fromEntries(
    ['10.0.0.0/8', '10.0.0.1', '10.0.0.2/31', '10.0.0.4', '192.0.2.0/24'].map((one) => [one, [one]]),
  ),
  '10.9.9.9/8': ['10.0.0.0/8'],
  '10.0.0.1-10.0.0.5': ['10.0.0.1', '10.0.0.2/31', '10.0.0.4/31'],
};

const name = fc.constantFrom('a', 'a', 'b', 'b', 'c');
const elements = fc.array(
  fc.record({
    value: fc.constantFrom(...Object.keys(VALUES)),
    comment: fc.constantFrom(undefined, 'x', 'y'),
    nomatch: fc.boolean(),
  }),
  { minLength: 1, maxLength: 4 },
);
const step = fc.oneof(
  { weight: 3, arbitrary: fc.tuple(fc.constantFrom('add', 'replace', 'del', 'replaceAll'), name, elements) },
  { weight: 1, arbitrary: fc.tuple(fc.constantFrom('create', 'destroy', 'flush', 'rename', 'swap'), name, name) },
);

const CALLS = {
  create: (set) => ipset.set.add({ name: set, type: 'hash:net', comment: true, maxElements: 100 }),
  destroy: (set) => ipset.set.del(set),
  flush: (set) => ipset.set.flush(set),
  rename: (set, other) => ipset.set.rename(set, other),
  swap: (set, other) => ipset.set.swap(set, other),
};

const wordsOf = ({ comment, nomatch }) => `${nomatch ? ' nomatch' : ''}${comment ? ` comment "${comment}"` : ''}`;

/** Changes the elements of one set of the model, and gives the code that the call should reject with. */
function write(set, verb, given) {
  let code;
  if (verb === 'replaceAll') set.clear();
  for (const element of given) {
    for (const value of VALUES[element.value]) {
      if (verb === 'del') code = set.delete(value) ? code : 'ENOENT';
      else if (verb === 'add' && set.has(value)) code = 'EEXIST';
      else set.set(value, wordsOf(element));
    }
  }
  return code;
}

/** Takes a step in the model, and gives the code that the call should reject with. */
function predict(model, [verb, name, argument]) {
  const set = model.get(name);
  if (verb === 'create') return set ? 'EEXIST' : void model.set(name, new Map());
  if (set === undefined) return 'ENOENT';
  if (verb === 'destroy') return void model.delete(name);
  if (verb === 'flush') return set.clear();
  const other = model.get(argument);
  if (verb === 'rename') return other ? 'EEXIST' : void model.set(argument, set).delete(name);
  if (verb === 'swap') return other ? void model.set(name, other).set(argument, set) : 'ENOENT';
  return write(set, verb, argument);
}

const linesOf = (model) =>
  Object.fromEntries([...model].map(([name, set]) => [name, [...set].map((entry) => entry.join('')).sort()]));

async function listed() {
  const sets = {};
  for (const { name } of await ipset.set.list()) {
    sets[name] = (await ipset.element.list(name)).map((element) => element.value + wordsOf(element)).sort();
  }
  return sets;
}

needs('ipset').describe('ipset', () => {
  sequenceTest(
    'each step does what it says to the sets that it names, and nothing to the others',
    { runs: 30, guestRuns: 1 },
    fc.asyncProperty(fc.array(step, { minLength: 10, maxLength: 25 }), async (steps) => {
      await destroyAll(ipset);
      restore(['create a hash:net comment', 'create b hash:net comment', 'add a 10.0.0.2/31 comment old']);
      const model = new Map([
        ['a', new Map([['10.0.0.2/31', ' comment "old"']])],
        ['b', new Map()],
      ]);
      for (const one of steps) {
        const [verb, ...args] = one;
        const error = await (CALLS[verb]?.(...args) ?? ipset.element[verb](...args)).catch((thrown) => thrown);
        expect(error && (error.code ?? error)).toBe(predict(model, one));
        expect(await listed()).toEqual(linesOf(model));
      }
      const printed = Object.entries(saved()).map(([name, { elements }]) => [name, elements]);
      expect(Object.fromEntries(printed)).toEqual(linesOf(model));
    }),
  );
});
