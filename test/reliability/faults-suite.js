'use strict';

// What every family must withstand. A family is:
//   open(options)             a client
//   setUp(client)             makes the objects 0 to OBJECTS - 1
//   get(client, n, options)   gives `n`, from the kernel's reply about object `n`
//   list(client, options)     gives the numbers of all objects
//   write(client, n, options) makes object `n`, if the family can
//   writeMany(client, ns)     the same, as a bulk call
//   stream(client, options), select(client, predicate), watch(client, options), cause(client, n)   where it has them

const { systemTransport } = require('nlkit');
const { injectFaults } = require('nlkit/testing');
const { countDescriptors } = require('../support');

const OBJECTS = 6;
const ROUNDS = Number(process.env.NLKIT_FAULT_ROUNDS ?? 30);
const range = (count, from = 0) => Array.from({ length: count }, (_, n) => from + n);
const FIXED = range(OBJECTS);
const outcomeOf = (promise) =>
  promise.then(
    (value) => ({ value }),
    (error) => ({ error }),
  );
const total = (counts) => Object.values(counts).reduce((sum, count) => sum + count);

function withstandsFaults(name, family) {
  describe(name, () => {
    let system, faults, client, descriptors;
    let next = OBJECTS;
    let injected = 0;
    const plan = (wanted) => {
      injected += total(faults.injected);
      faults.set(wanted);
    };

    beforeAll(async () => {
      const plain = family.open({});
      await family.setUp?.(plain);
      await plain.close();
    });
    beforeEach(() => {
      descriptors = countDescriptors('socket');
      faults = injectFaults((system = systemTransport()));
      client = family.open({ transport: faults });
    });
    afterEach(async () => {
      plan();
      await client.close();
      await system.close();
      expect(countDescriptors('socket')).toBe(descriptors);
    });
    afterAll(async () => {
      await family.tearDown?.();
      if (process.env.NLKIT_FAULT_ROUNDS) console.log(`${name}: ${injected} faults injected`);
    });

    async function expectUsable() {
      if (!family.get) return;
      expect(await Promise.all(FIXED.map((n) => family.get(client, n)))).toEqual(FIXED);
      expect(await family.list(client)).toEqual(expect.arrayContaining(FIXED));
    }

    async function drain(stream) {
      let count = 0;
      for await (const _item of stream) count++;
      return count;
    }

    if (family.get) {
      test('gives each of a crowd of calls its own reply or its own fault, and applies just the writes that succeed', async () => {
        const rate = 0.12;
        const errors = { writeError: { rate, code: 'EDQUOT' }, readError: { rate, code: 'EDQUOT' } };
        plan({ ...errors, interrupt: { rate }, delay: { rate, ms: 1 } });
        const rounds = range(ROUNDS).map(async (round) => {
          const [single, many] = [next++, [next++, next++]];
          const outcomes = [
            family.get(client, round % OBJECTS),
            family.write?.(client, single),
            family.list(client),
            family.writeMany?.(client, many),
          ].map((call) => call && outcomeOf(call));
          return { round, single, many, outcomes: await Promise.all(outcomes) };
        });
        const settled = await Promise.all(rounds);
        expect(faults.injected.readError).toBeGreaterThan(0);
        plan();
        const present = new Set(await family.list(client));
        for (const { round, single, many, outcomes } of settled) {
          const [got, wrote, listed, wroteMany] = outcomes;
          const failures = wroteMany?.error?.failures ?? [];
          for (const { error } of [got, wrote ?? {}, listed, ...failures]) if (error) expect(error.code).toBe('EDQUOT');
          if (!got.error) expect(got.value).toBe(round % OBJECTS);
          if (!listed.error) expect(listed.value.filter((n) => n < OBJECTS).sort()).toEqual(FIXED);
          if (wrote) expect(present.has(single)).toBe(!wrote.error);
          if (!wroteMany) continue;
          const applied = many.map((_, index) => !failures.some((failure) => failure.index === index));
          expect([many.map((n) => present.has(n)), !wroteMany.error]).toEqual([applied, failures.length === 0]);
        }
      });

      const calls = {
        get: (options) => family.get(client, 1, options),
        list: (options) => family.list(client, options),
        ...(family.write && { write: (options) => family.write(client, next++, options) }),
        ...(family.writeMany && { bulk: (options) => family.writeMany(client, [next++, next++], options) }),
        ...(family.stream && { stream: (options) => drain(family.stream(client, options)) }),
      };

      /** Aborts once the injector holds a datagram back, or at stage 0 before any has come. */
      async function abortAt(stage, call) {
        const controller = new AbortController();
        let outcome;
        const running = outcomeOf(call({ signal: controller.signal })).then((one) => (outcome = one));
        while (stage > 0 && !outcome && faults.injected.delay === 0) await new Promise(setImmediate);
        controller.abort();
        return await running;
      }

      const CUTS = [
        ['an abort', 'ABORT_ERR', abortAt],
        ['a time-out', 'ETIMEDOUT', (_stage, call) => outcomeOf(call({ timeout: 15 }))],
      ];

      test.each(CUTS)('is usable after %s at each stage of each kind of call', async (_how, code, cut) => {
        for (const [verb, call] of Object.entries(calls)) {
          await call();
          plan();
          await call();
          let cuts = 0;
          for (const stage of range(Math.min(faults.occasions.delay, 12) + 1)) {
            plan({ delay: { at: Math.max(stage, 1), ms: 30 } });
            const before = next;
            const { error } = await cut(stage, call);
            plan();
            if (error) expect([verb, stage, error.code]).toEqual([verb, stage, code]);
            cuts += Number(error !== undefined);
            // The reply that was held back comes among those of these calls.
            await expectUsable();
            if (next === before || error?.maybeApplied) continue;
            expect([verb, stage, (await family.list(client)).includes(before)]).toEqual([verb, stage, !error]);
          }
          expect([verb, cuts > 0]).toEqual([verb, true]);
        }
      });
    }

    if (family.select) {
      test('fails only the list whose predicate throws', async () => {
        const slip = new Error('a slip');
        const failing = outcomeOf(
          family.select(client, () => {
            throw slip;
          }),
        );
        await expectUsable();
        expect((await failing).error).toBe(slip);
        await expectUsable();
      });
    }

    if (family.stream) {
      test('serves other calls while streams are not read', async () => {
        const streams = range(6).map(() => family.stream(client));
        await Promise.all(streams.map((stream) => stream.next()));
        await expectUsable();
        for (const stream of streams) expect(await drain(stream)).toBeGreaterThanOrEqual(OBJECTS - 1);
      });
    }

    if (family.watch) {
      const until = async (watch, wanted) => {
        for (;;) {
          const { value, done } = await watch.next();
          expect(done).toBe(false);
          if (wanted(value)) return value;
        }
      };
      const isEvent = ({ type }) => type !== 'overflow';

      test('reports dropped events, and goes on', async () => {
        const watch = family.watch(client);
        await watch.ready;
        plan({ overflow: { at: 1 } });
        await family.cause(client, next++);
        await until(watch, (event) => !isEvent(event));
        await family.cause(client, next++);
        await until(watch, isEvent);
      });

      test('serves a watch and other calls while one watch is not read, one is aborted and one consumer throws', async () => {
        const controller = new AbortController();
        const options = [{ receiveBuffer: 1 }, { signal: controller.signal }, {}, {}];
        const [stalled, aborted, throwing, healthy] = options.map((one) => family.watch(client, one));
        await Promise.all([stalled, aborted, throwing, healthy].map(({ ready }) => ready));
        const consumer = (async () => {
          for await (const _event of throwing) throw new Error('a slip');
        })();
        const ends = Promise.all([outcomeOf(consumer), outcomeOf(drain(aborted))]);
        for (const round of range(8)) {
          await family.cause(client, next++);
          await until(healthy, isEvent);
          if (round === 1) controller.abort();
        }
        expect(await ends).toMatchObject([{ error: { message: 'a slip' } }, { error: { name: 'AbortError' } }]);
        await expectUsable();
        expect((await stalled.next()).done).toBe(false);
      });
    }
  });
}

/** A family whose objects have the common verbs. */
function resource(
  Client,
  part,
  { object, number, filter = {}, get = (one, n, options) => one.get(object(n), options) },
) {
  return {
    open: (options) => new Client(options),
    setUp: (client) => part(client).addMany(FIXED.map(object)),
    get: async (client, n, options) => number(await get(part(client), n, options)),
    list: async (client, options) => (await part(client).list(filter, options)).map(number),
    stream: (client, options) => part(client).stream(filter, options),
    select: (client, where) => part(client).list({ ...filter, where }),
    write: (client, n, options) => part(client).add(object(n), options),
    writeMany: (client, numbers, options) => part(client).addMany(numbers.map(object), options),
    cause: (client, n) => part(client).add(object(n)),
  };
}

module.exports = { FIXED, resource, withstandsFaults };
