'use strict';

// Walks the options of one kind of qdisc, class, filter or action, by `set` and by `replace`.

const { isDeepStrictEqual } = require('node:util');
const { walkFields, writableFields } = require('../../support/field-walk');

const READ_ONLY = ['unknown', 'counts', 'inHwCount', 'level', 'redStats', 'age', 'index', 'shared'];

function fieldsOf(type) {
  const input = type.input ?? type;
  return (Array.isArray(input) ? input : writableFields(input)).filter((field) => !READ_ONLY.includes(field));
}

const VOLATILE = ['stats', 'counts', 'seed', 'index', 'shared'];

/** Options without what differs between two objects that were set up alike. */
const steady = (options = {}) =>
  JSON.parse(JSON.stringify(options, (key, value) => (VOLATILE.includes(key) ? undefined : value)));

const outcome = (promise) =>
  promise.then(
    () => undefined,
    (error) => error,
  );

/**
 * @param {object} subject `add`, `replace` and `set` take options, `get` gives them, and `del` deletes the object.
 * @param {object} walk As for `walkFields`, and:
 * @param {object} walk.type The table of the options.
 * @param {string[]} [walk.required] The options that cannot be left out of the samples.
 * @param {string[]} [walk.sticky] The options that may be refused their default, besides those in `refused`.
 */
function walkOptions(title, subject, { type, required = [], sticky = [], ...walk }) {
  const { optional = [], refused = [] } = walk;
  walkFields(`set of ${title}`, {
    fields: fieldsOf(type),
    create: subject.add,
    change: subject.set,
    read: async () => {
      const options = await subject.get();
      return { ...steady(options), ...(options?.seed && { seed: options.seed }) };
    },
    remove: subject.del,
    ...walk,
  });

  /** The options that the object has after these writes, and the error of the last. */
  async function after(initial, write) {
    await subject.add(initial);
    try {
      const before = await subject.get();
      if (write === undefined) return { options: steady(before) };
      const error = await outcome(write(before));
      return { error, before: steady(before), options: steady(await subject.get()) };
    } finally {
      await subject.del();
    }
  }

  const initials = [walk.samples].flat().map((sample) => {
    const entries = Object.entries(sample).map(([field, [initial]]) => [field, initial]);
    return Object.fromEntries(entries.filter(([field, value]) => value !== undefined && !optional.includes(field)));
  });

  describe(`replace of ${title}`, () => {
    test('by its own listing or input changes nothing', async () => {
      for (const initial of initials) {
        for (const write of [(listed) => subject.replace(listed), () => subject.replace(initial)]) {
          const { error, before, options } = await after(initial, write);
          expect({ error, options }).toEqual({ error: undefined, options: before });
        }
      }
    });

    test('gives an option that is left out its default, as set does for null', async () => {
      const faults = [];
      for (const initial of initials) {
        for (const field of Object.keys(initial).filter((key) => !required.includes(key))) {
          const others = { ...initial, [field]: undefined };
          const { options: fresh } = await after(others);
          const writes = { replace: () => subject.replace(others), set: () => subject.set({ [field]: null }) };
          for (const [verb, write] of Object.entries(writes)) {
            const { error, before, options } = await after(initial, write);
            if (error && ![...refused, ...sticky].includes(field)) faults.push(`${verb} ${field}: ${error.message}`);
            const [actual, wanted] =
              verb === 'set' && !error ? [options[field], fresh[field]] : [options, error ? before : fresh];
            if (!isDeepStrictEqual(actual, wanted)) faults.push({ verb, field, actual, wanted });
          }
        }
      }
      expect(faults).toEqual([]);
    });
  });
}

/** The subject for one kind of `ip.tc[verbs]`, at `key`. */
function subjectOf(client, verbs, key) {
  const call = (verb, fields) => client.ip.tc[verbs][verb]({ ...key, ...fields });
  return {
    add: (options) => call('add', { options }),
    replace: (options) => call('replace', { options }),
    set: (options) => call('set', { options }),
    get: async () => (await call('get')).options,
    del: () => call('del'),
  };
}

module.exports = { subjectOf, walkOptions };
