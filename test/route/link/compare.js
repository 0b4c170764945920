'use strict';

// Compares kinds of link with `ip` in both directions, in few processes, since each is slow to start in the VM.

const { spawnSync } = require('node:child_process');
const { Rtnetlink } = require('nlkit');
const { expectNothingUnknown, ipBatch, ipJson, skipUnless } = require('../../support');

const GROUP = 77;
/** Debian builds its Linux 6.1 without HSR. */
const hasHsr = !require('node:os').release().startsWith('6.1.');
const withHsr = skipUnless(hasHsr, 'this kernel is built without HSR');
// What differs between two links made alike.
const VOLATILE = /timer$|^(bridge|root)_?id$|^perm_hwaddr$|^ad_info$|^mtu6$/i;
const steady = (value) =>
  JSON.parse(JSON.stringify(value ?? null, (key, item) => (VOLATILE.test(key) ? undefined : item)));

/** A listed link without what time changes, or what the kernel draws at random. */
function settled({
  stats,
  operstate,
  carrier,
  flags,
  permAddress,
  carrierChanges,
  carrierUpCount,
  carrierDownCount,
  ...link
}) {
  return steady({ ...link, flags: flags.filter((flag) => !['running', 'lower_up'].includes(flag)) });
}

/**
 * Each case is `[kind, ip's arguments, data, more]`. `more.link` is the lower device, `more.listed` is what is read if
 * that is not `data`, and `more.change` is a change to `data`, which must leave the rest alone.
 */
function compareKinds(cases, prepare) {
  const named = cases.map(([kind, words, data, more = {}], n) => ({ kind, words, data, name: `k${n}`, ...more }));
  const results = new Map(named.map(({ name }) => [name, {}]));

  /** Stores what `step` gives or throws for each case, so that one bad case fails alone. */
  async function each(key, step) {
    for (const one of named) {
      const result = results.get(one.name);
      result[key] = await step(one, result).catch((error) => error);
    }
  }
  const shown = (key) => {
    const links = ipJson('-d link show');
    return each(key, async ({ name }) => steady(links.find(({ ifname }) => ifname === name).linkinfo));
  };
  const clear = () => ipBatch([`link del group ${GROUP}`]);

  beforeAll(async () => {
    const client = new Rtnetlink();
    prepare();
    const script = named.map(
      ({ name, kind, words, link }) =>
        `link add ${link ? `link ${link}` : ''} name ${name} group ${GROUP} type ${kind} ${words}`,
    );
    // With -force, a case that ip refuses fails alone.
    const { stderr } = spawnSync('ip', ['-force', '-batch', '-'], {
      input: `${script.join('\n')}\n`,
      encoding: 'utf8',
    });
    if (stderr) console.error(stderr);
    await shown('theirs');
    await each('read', ({ name }) => client.link.get(name));
    await each('detailed', ({ name }) => client.link.get(name, { details: true, names: true }));
    clear();
    await each('added', ({ name, kind, data, link }) => client.link.add({ name, kind, data, link, group: GROUP }));
    await shown('ours');
    for (const [key, options] of [
      ['detailed', { details: true, names: true }],
      ['read', {}],
    ]) {
      clear();
      await each(`${key}Again`, async ({ name }, result) => {
        await client.link.add(result[key]);
        return client.link.get(name, options);
      });
    }
    await each('changed', async ({ name, change }, { read }) => {
      await client.link.set(name, read);
      if (change) await client.link.set(name, { data: change });
      return client.link.get(name);
    });
    await client.close();
  });

  describe.each(named.map((one) => [`${one.kind} ${one.words.slice(0, 50)}`, one]))('%s', (_, one) => {
    const result = results.get(one.name);

    test('reads what ip made', () => {
      expect(result.read).toMatchObject({ kind: one.kind, ...(one.data && { data: one.listed ?? one.data }) });
      expectNothingUnknown(result.detailed);
    });

    test('makes what ip makes', () => {
      expect(result.added).toBeUndefined();
      expect(result.ours).toEqual(result.theirs);
    });

    test('comes back unchanged when it is added as listed', () => {
      for (const key of ['read', 'detailed']) {
        if (result[`${key}Again`] instanceof Error) throw result[`${key}Again`];
        expect(settled(result[`${key}Again`])).toEqual(settled(result[key]));
      }
    });

    test('changes only the settings that are given', () => {
      if (result.changed instanceof Error) throw result.changed;
      expect(steady(result.changed.data ?? {})).toEqual(steady({ ...result.read.data, ...one.change }));
    });
  });
}

module.exports = { compareKinds, hasHsr, settled, withHsr };
