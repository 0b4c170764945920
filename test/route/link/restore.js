'use strict';

// Builds links with `ip` in one namespace, adds their listing to another, and lets `ip` compare the two.

const { spawnSync } = require('node:child_process');
const { Rtnetlink } = require('nlkit');
const { addNamespace, expectNothingUnknown, inGuest, ipJson, skipUnless, waitFor } = require('../../support');
const { internal } = require('../../support/internal');

const { linkKinds, portKinds } = internal('route/link/kinds');

// What time changes, or what the kernel draws at random.
const VOLATILE = /timer$|^permaddr$|^seq_nr$|^ad_info$|^ad_.*port_state|^ad_aggregator_id$|^topology_change|^config_p/;
// What a listing without details lacks, and what follows from the order in which a bridge's ports joined.
const DETAILS = /^inet6_addr_gen_mode$|^g[sr]o_|^proto_?down|^(no|id|designated_port)$/;

/** What `ip` shows of the links. Nothing until the kernel has acted on each change of carrier, up to a second late. */
function shown(netns) {
  const links = ipJson(`-n ${netns} -d link show`);
  const isSettled = ({ flags, operstate }) =>
    operstate === 'UNKNOWN' || flags.includes('LOWER_UP') === (operstate === 'UP');
  return links.every(isSettled) ? links : undefined;
}

/** The links by name, without the keys that cannot be compared. */
function steady(links, ignored) {
  const keep = (key, value) => (VOLATILE.test(key) || ignored?.test(key) ? undefined : value);
  return Object.fromEntries(JSON.parse(JSON.stringify(links, keep)).map((link) => [link.ifname, link]));
}

/** Runs `action` while nlkit has no table for any kind of link or port. */
async function withoutTables(action) {
  const saved = [linkKinds, portKinds].map((registry) => [registry, [...registry.rows]]);
  for (const [registry, rows] of saved) {
    registry.rows.clear();
    for (const [name] of rows) delete registry.tables[name];
  }
  try {
    return await action();
  } finally {
    for (const [registry, rows] of saved) for (const [name, row] of rows) registry.add(name, row);
  }
}

/** Adds the links of `source` to a new namespace. Gives its name, the listing, and the errors by the link's name. */
async function copy(source, options, reorder = (links) => links) {
  const netns = addNamespace();
  const [from, to] = [source, netns].map((name) => new Rtnetlink({ netns: name }));
  const links = reorder(JSON.parse(JSON.stringify(await from.link.list({}, options))));
  const { failures = [] } = await to.link
    .addMany(links)
    .catch((error) => (error.failures ? error : Promise.reject(error)));
  await Promise.all([from.close(), to.close()]);
  return { netns, links, errors: new Map(failures.map(({ index, error }) => [links[index].name, error])) };
}

/**
 * Declares the tests of some scenes. Each is `[lines, more]`: commands of `ip`, parted by `;`, in which `@` stands for a
 * prefix of the scene's own. `more.asHex` is the reason why it may be refused when there are no tables,
 * and `more.state` the reason why it then cannot be compared.
 */
function testRestoring(scenes) {
  const named = scenes.map(([lines, more], n) => ({ title: lines.replace(/\s+/g, ' '), prefix: `s${n}_`, ...more }));
  const runs = {};
  let source;
  let complaints = '';

  beforeAll(async () => {
    source = addNamespace();
    const script = named.flatMap(({ title, prefix }) => title.replaceAll('@', prefix).split(/ ?; ?/));
    const build = (lines) => {
      const { stderr } = spawnSync('ip', ['-n', source, '-force', '-batch', '-'], { input: `${lines.join('\n')}\n` });
      complaints += String(stderr).replace(/-:(\d+)/g, (_, line) => lines[line - 1]);
    };
    // A port takes a state only once it has carrier.
    const isLate = (line) => / (state|active_slave) /.test(line);
    build(script.filter((line) => !isLate(line)));
    await waitFor(() => shown(source));
    build(script.filter(isLate));

    runs.detailed = await copy(source, { details: true, names: true }, (links) => links.reverse());
    // Each run takes seconds in the VM, where `compareKinds` adds every kind from a plain listing too.
    if (!inGuest()) runs.plain = await copy(source, {});
    runs.asHex = await withoutTables(() => copy(source, { details: true }));
    const theirs = await waitFor(() => shown(source));
    for (const [key, run] of Object.entries(runs)) {
      const ours = await waitFor(() => shown(run.netns));
      const ignored = key === 'plain' ? DETAILS : undefined;
      Object.assign(run, { theirs: steady(theirs, ignored), ours: steady(ours, ignored) });
    }
  });
  const typedRuns = () => [runs.detailed, runs.plain ?? []].flat();

  /** Expects each link that passes the test to be as it was, or with `mayRefuse` to have been refused by name. */
  function expectRestored({ theirs, ours, errors }, isOurs, mayRefuse) {
    const names = Object.keys(theirs).filter(isOurs);
    expect(names.length).toBeGreaterThan(0);
    const refused = names.filter((name) => errors.has(name));
    if (!mayRefuse || refused.length === 0) {
      expect(refused.map((name) => errors.get(name).message)).toEqual([]);
      expect(names.map((name) => ours[name])).toEqual(names.map((name) => theirs[name]));
    }
    for (const name of refused) expect(errors.get(name).message).toMatch(/^link\.add\b.*: \S/);
  }

  test('ip builds every scene', () => expect(complaints).toBe(''));

  test('the loopback and the fallback tunnels get their settings', () => {
    for (const run of typedRuns()) expectRestored(run, (name) => !/^s\d+_/.test(name));
  });

  describe.each(named.map((one) => [one.title.slice(0, 120), one]))('%s', (_, { prefix, asHex, state }) => {
    const isOurs = (name) => name.startsWith(prefix);

    test('is listed typed, and comes back unchanged in any order', () => {
      expectNothingUnknown(runs.detailed.links.filter(({ name }) => isOurs(name)));
      for (const run of typedRuns()) expectRestored(run, isOurs);
    });

    const { test: compare } = state === undefined ? { test } : skipUnless(false, state);
    compare(`with no tables, comes back unchanged${asHex ? ` or is refused: ${asHex}` : ''}`, () => {
      expectRestored(runs.asHex, isOurs, asHex !== undefined);
    });
  });
}

module.exports = { testRestoring, withoutTables };
