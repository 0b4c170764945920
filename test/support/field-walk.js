'use strict';

// Checks that a write changes the field that it names and no other, for every writable field of a table.

const { inspect, isDeepStrictEqual } = require('node:util');

const show = (value) => inspect(value, { depth: 4, breakLength: Infinity });

/** The names of the fields that a `schema` or `struct` writes. For a `convert`, those of the table inside it. */
function writableFields(table) {
  if (table.plan === undefined) return writableFields(table.wire);
  const { members, slots = [] } = table.plan;
  const inHeader = members.filter((member) => member.writes).map((member) => member.key);
  const inAttributes = slots
    .filter((slot) => slot.writes)
    .flatMap((slot) => (slot.inline ? writableFields(slot.inline) : [slot.key]));
  return [...new Set([...inHeader, ...inAttributes])];
}

/** A line for each field in which two readings differ. */
function differences(expected, actual, ignored) {
  return Object.keys({ ...expected, ...actual })
    .filter((key) => !ignored.includes(key) && !isDeepStrictEqual(expected[key], actual[key]))
    .map((key) => `${key} is ${show(actual[key])}, not ${show(expected[key])}`);
}

/** The first value of each sample, without the fields named in `omitted`. */
function initialValues(sample, omitted) {
  const entries = Object.entries(sample).map(([field, [initial]]) => [field, initial]);
  return Object.fromEntries(entries.filter(([field, value]) => value !== undefined && !omitted.includes(field)));
}

/** Runs `action` on a fresh object that holds `values`. */
async function withObject({ create, remove }, values, action) {
  await create(structuredClone(values));
  try {
    return await action();
  } finally {
    await remove();
  }
}

/** The optional fields of the sample that this kernel does not list. */
async function lackedFields(walk, sample) {
  const optional = (walk.optional ?? []).filter((field) => field in sample);
  if (optional.length === 0) return [];
  const listed = await withObject(walk, initialValues(sample, optional), walk.read);
  return optional.filter((field) => listed[field] === undefined);
}

/** Changes one field of the present object, and gives a line for each thing that went wrong. */
async function faultsOfChange(walk, field, values, mayRefuse) {
  const { volatile = [], follows = {} } = walk;
  const [, value] = values;
  const listed = values.length > 2 ? values[2] : value;
  const before = await walk.read();
  let refusal;
  try {
    await walk.change({ [field]: structuredClone(value) }, before);
  } catch (error) {
    refusal = error;
  }
  const after = await walk.read();

  if (refusal) {
    const faults = differences(before, after, volatile).map((line) => `was refused, but ${line}`);
    return mayRefuse ? faults : [`was refused: ${refusal.message}`, ...faults];
  }
  if (listed !== undefined && isDeepStrictEqual(before[field], listed)) return ['the sample changes nothing'];
  return differences({ ...before, [field]: listed }, after, [...volatile, ...(follows[field] ?? [])]);
}

async function faultsOfSample(walk, sample) {
  const lacked = await lackedFields(walk, sample);
  const initial = initialValues(sample, lacked);
  const faults = [];
  for (const [field, values] of Object.entries(sample)) {
    if (values.length < 2) continue;
    const mayRefuse = lacked.includes(field) || (walk.refused ?? []).includes(field);
    const lines = await withObject(walk, initial, () => faultsOfChange(walk, field, values, mayRefuse));
    faults.push(...lines.map((line) => `${field} = ${show(values[1])}: ${line}`));
  }
  return faults;
}

/**
 * Declares the tests that walk one table. For each field they make a fresh object, change that field alone, and read
 * the object back. The field must have changed and all others must be as they were, or else the call must have been
 * refused with nothing changed.
 *
 * @param {string} title
 * @param {object} walk
 * @param {object} [walk.table] A `schema`, `struct` or `convert`. Each field that it writes needs a sample.
 * @param {string[]} [walk.fields] The fields that need a sample, in place of `table`.
 * @param {object | object[]} walk.samples For each field, `[initial, changed]`. The object is made with all the initial
 *   values, which should not be the defaults; `undefined` leaves the field out. A third item is what is listed after the
 *   change, if that is not `changed`. `[initial]` alone holds a value without changing it. Give several such objects
 *   where fields exclude one another.
 * @param {(values: object) => Promise} walk.create Makes the object.
 * @param {(changes: object, before: object) => Promise} walk.change Writes one field. `before` is what `read` gave, for
 *   a verb such as `replace` that takes the whole object.
 * @param {() => Promise<object>} walk.read Gives all that is to be compared, with the table's fields at the top level.
 * @param {() => Promise} walk.remove Deletes the object.
 * @param {string[]} [walk.refused] The fields whose change may be refused. Any other refusal fails the test.
 * @param {string[]} [walk.optional] Fields that some kernels lack. Where a new object does not list one, it is made
 *   without it, and the change may be refused.
 * @param {Record<string, string[]>} [walk.follows] For a field, the others that rightly change with it.
 * @param {string[]} [walk.volatile] Fields that change by themselves, such as timers.
 * @param {Record<string, string>} [walk.untested] The fields that have no sample, each with the reason.
 */
function walkFields(title, walk) {
  const samples = [walk.samples].flat();
  describe(title, () => {
    test('has a sample for every writable field', () => {
      const isWalked = (field) => samples.some((sample) => sample[field]?.length >= 2);
      const fields = walk.fields ?? writableFields(walk.table);
      expect(fields.filter((field) => !isWalked(field) && !walk.untested?.[field])).toEqual([]);
    });

    samples.forEach((sample, position) => {
      const which = samples.length > 1 ? ` (sample ${position + 1})` : '';
      test(`a change of one field leaves the others, or is refused${which}`, async () => {
        expect(await faultsOfSample(walk, sample)).toEqual([]);
      });
    });
  });
}

module.exports = { walkFields, writableFields };
