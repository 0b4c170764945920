'use strict';

// The parsers of text and of plain data. Targets have the form that byte-targets.js describes.

const fs = require('node:fs');
const path = require('node:path');
const yaml = require('yaml');
const nlkit = require('nlkit');
const { decode } = require('nlkit/codec');
const { scriptedTransport } = require('nlkit/testing');
const { internal } = require('../support/internal');
const { readHexDump } = internal('cli/decoders/hex-dump');
const { compile } = internal('genl/ynl/compile');
const { generateModule } = internal('genl/ynl/generate');
const { loadSource } = internal('genl/ynl/source');
const { checkSpec } = internal('genl/ynl/spec');
const { loadConfig } = internal('state/config/load');
const { bundle, temporaryFolder } = require('../support');
const { mutateAttributes, mutateText, mutateValue } = require('./mutate');
const { RULES, SCRIPTS, tableWith } = require('./rulesets');
const { play, withClient } = require('./seeds');

const read = (...parts) => fs.readFileSync(path.join(__dirname, '..', ...parts), 'utf8');
const mutatedText = (random, texts, text = random.pick(texts)) =>
  random.repeat(text, (one) => mutateText(random, one, texts));
const mutatedValue = (random, value) => random.repeat(value, (one) => mutateValue(random, one));

/** A kernel that takes every write and has nothing. */
const obliging = () => scriptedTransport(() => ({}));

const RULE_TEXTS = RULES.map(({ text }) => text);

function ruleset(random, change) {
  if (random.oneIn(4)) return change(random.pick(SCRIPTS));
  const { family, text } = random.pick(RULES);
  return tableWith(family, text, change);
}

const apply = (input) => withClient('Nftables', obliging(), (fw) => fw.apply(input));

/** Writes each text to a file, for the parsers that take a path. */
function inFile(name) {
  const file = path.join(temporaryFolder(), name);
  return (text) => (fs.writeFileSync(file, text), file);
}

function specs() {
  const folder = bundle('ynl-specs');
  const installed = fs.existsSync(folder)
    ? fs
        .readdirSync(folder)
        .sort()
        .map((name) => path.join(folder, name))
    : [];
  const small = installed.filter((file) => file.endsWith('.yaml') && fs.statSync(file).size < 12_000);
  return [read('genl/ynl/sample.yaml'), ...small.map((file) => fs.readFileSync(file, 'utf8'))];
}

/** Where each scene's objects are written back. */
const WRITERS = {
  link: (ip) => ip.link,
  addr: (ip) => ip.addr,
  route: (ip) => ip.route,
  mpls: (ip) => ip.route,
  nexthop: (ip) => ip.nexthop,
  rule: (ip) => ip.rule,
  neigh: (ip) => ip.neigh,
  fdb: (ip) => ip.fdb,
  bridgeVlan: (ip) => ip.bridgeVlan,
  qdisc: (ip) => ip.tc.qdisc,
  class: (ip) => ip.tc.class,
  filter: (ip) => ip.tc.filter,
  conntrackAll: (ct) => ct,
  ipsets: (ipset) => ipset.set,
  auditRules: (audit) => audit.rule,
};

module.exports = {
  'nft-text': () => ({
    make: (random) => ruleset(random, (text) => mutatedText(random, RULE_TEXTS, text)),
    async run(text) {
      const commands = nlkit.parseRuleset(text);
      await apply(text);
      return commands;
    },
  }),

  async 'nft-json'(seeds) {
    const listings = await Promise.all(
      seeds.filter(({ name }) => name.startsWith('ruleset')).map((seed) => play(seed)),
    );
    return {
      make(random) {
        const { nftables } = random.pick(listings);
        const victim = random.pick(nftables);
        const kept = nftables.filter((one) => one === victim || !one.rule);
        return {
          listing: { nftables: kept.map((one) => (one === victim ? mutatedValue(random, one) : one)) },
          prints: random.oneIn(2),
        };
      },
      run: ({ listing, prints }) => (prints ? nlkit.printRuleset(listing) : apply(listing)),
    };
  },

  specs(seeds) {
    const texts = specs();
    const parsed = texts.map((text) => yaml.parse(text, { merge: true }));
    const payloads = seeds.flatMap(({ answers }) => answers.slice(0, 2).map(({ payload }) => payload.subarray(4)));
    const write = inFile('spec.yaml');
    return {
      make: (random) => ({
        spec: random.oneIn(12)
          ? mutatedText(random, texts, texts[0])
          : mutatedValue(random, random.oneIn(2) ? parsed[0] : random.pick(parsed)),
        payload: mutateAttributes(random, random.pick(payloads), [0]),
      }),
      async run({ spec, payload }) {
        const source = await loadSource(typeof spec === 'string' ? write(spec) : spec);
        const { commands } = compile(checkSpec(source.root));
        generateModule(source);
        return [...commands.values()].slice(0, 3).map(({ reply }) => decode(reply, payload));
      },
    };
  },

  configs() {
    const text = read('released/config-v1.yaml');
    const parsed = yaml.parse(text);
    const write = inFile('network.yaml');
    return {
      make(random) {
        if (random.oneIn(3)) return { text: mutatedText(random, [text]) };
        return { config: mutatedValue(random, parsed) };
      },
      run: async (input) =>
        (
          await loadConfig(
            input.text === undefined ? [input.config].find((one) => typeof one !== 'string') : write(input.text),
          )
        ).config,
    };
  },

  'hex-dumps'() {
    const row = '28 00 00 00 12 00 01 03  34 0e f9 5a 00 00 00 00';
    const texts = [
      `00000000  ${row}  |(.......4..Z....|\n*\n00000040  11 00  |..|\n00000042\n`,
      '00000000: 2800 0000 1200 0103  (.......\n\n0x28, 0x00, \\x12\\x00 # request\n',
    ];
    return { make: (random) => mutatedText(random, texts), run: (text) => readHexDump(text, 'dump') };
  },

  'ipset-elements'() {
    const options = { timeout: 5, packets: 1, comment: 'a', nomatch: true, skbmark: 1, skbmask: 3, skbprio: '1:a' };
    const samples = [
      [{ type: 'hash:ip,port,net' }, '192.0.2.0/30,udp:53-54,10.0.0.1-10.0.0.9'],
      [{ type: 'hash:net,port', family: 'inet6' }, '2001:db8::/32,icmpv6:128/0'],
      [{ type: 'hash:net,iface' }, '192.0.2.0/24,physdev:eth0'],
      [{ type: 'hash:ip,mark' }, '192.0.2.1,0x10'],
      [{ type: 'bitmap:ip,mac', range: '192.0.2.0/24' }, '192.0.2.1,02:00:00:00:00:01'],
    ];
    const values = samples.map(([, value]) => value);
    return {
      make(random) {
        const [set, value] = random.pick(samples);
        const element = random.oneIn(2)
          ? mutatedText(random, values, value)
          : mutatedValue(random, { value, ...options });
        return { set, element, verb: random.pick(['add', 'replace', 'del', 'replaceAll']) };
      },
      run: ({ set, element, verb }) =>
        withClient('Ipset', obliging(), (ipset) => ipset.element[verb]({ name: 's', ...set }, [element])),
    };
  },

  async objects(seeds) {
    const listed = [];
    for (const seed of seeds) {
      const scene = seed.name.split('.')[0];
      if (scene in WRITERS) for (const object of await play(seed)) listed.push({ seed, scene, object });
    }
    return {
      make(random) {
        const { seed, scene, object } = random.pick(listed);
        return { seed, scene, verb: random.pick(['add', 'add', 'del', 'list']), object: mutatedValue(random, object) };
      },
      run: ({ seed, scene, verb, object }) =>
        withClient(seed.scene.client, obliging(), (client) => WRITERS[scene](client)[verb](object)),
    };
  },
};
