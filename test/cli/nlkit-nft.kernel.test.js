'use strict';

const fs = require('node:fs');
const path = require('node:path');
const { nlkitNft } = require('../nftables/run/support');
const { needs, nft, resetNamespace, temporaryFolder } = require('../support');

const QUIET = { status: 0, stdout: '', stderr: '' };

afterEach(resetNamespace);

needs('nft').describe('nlkit-nft', () => {
  test('takes commands as arguments, with options joined or cut short', () => {
    expect(nlkitNft(['add table t; add chain t c', '{ type filter hook input priority', '-5; }'])).toEqual(QUIET);
    const { stdout } = nlkitNft('-ay list chain t c');
    expect(stdout).toBe(
      'table ip t {\n\tchain c { # handle 1\n\t\ttype filter hook input priority -5; policy accept;\n\t}\n}\n',
    );
    expect(nlkitNft('--hand --numeric-priority list chain t c').stdout).toBe(stdout);
  });

  test('runs a file with variables and included files', () => {
    const [folder, other] = [temporaryFolder(), temporaryFolder()];
    fs.writeFileSync(path.join(other, 'table.nft'), 'table t { chain c { tcp dport $port drop; }; }\n');
    fs.writeFileSync(path.join(folder, 'main.nft'), 'include "table.nft"\nlist tables\n');
    const args = ['-D', 'port=22', `--includepath=${other}`, '-f', path.join(folder, 'main.nft')];
    expect(nlkitNft(['-c', ...args])).toEqual(QUIET);
    expect(nlkitNft(args)).toEqual({ ...QUIET, stdout: 'table ip t\n' });
    expect(nft('list table t')).toContain('tcp dport 22 drop');
  });

  test('restores its own JSON from standard input', () => {
    nft('table inet t { set s { type ipv4_addr; elements = { 192.0.2.1 }; }; chain c { ip saddr @s drop; }; }');
    const [before, { stdout }] = [nft('list ruleset'), nlkitNft('-j list ruleset')];
    nft('flush ruleset');
    expect(nlkitNft('-j -f -', stdout)).toEqual(QUIET);
    expect(nft('list ruleset')).toBe(before);
  });

  test('makes, uses, deletes and remakes objects in one transaction', () => {
    const script = `add table t; add chain t c; add set t s { type mark; }; add rule t c mark @s
      flush chain t c; delete set t s; add set t s { type ipv4_addr; }
      add rule t c drop; insert rule t c index 0 ip saddr @s; add rule t c index 0 accept`;
    expect(nlkitNft('-f -', script)).toEqual(QUIET);
    expect(nft('list chain t c')).toContain('\t\tip saddr @s\n\t\taccept\n\t\tdrop\n');
  });

  test.each([
    ['list table gone', undefined, 'Error: No such file or directory\nlist table gone\n           ^^^^\n'],
    [
      'delete table x',
      undefined,
      'Error: Could not process rule: No such file or directory\ndelete table x\n             ^\n',
    ],
    [
      '-f -',
      'add table t\nadd rule t c drop\n',
      '/dev/stdin:2:12-12: Error: Could not process rule: No such file or directory\nadd rule t c drop\n           ^\n',
    ],
    [
      '-f -',
      'add table t\ncreate table t\n',
      /^\/dev\/stdin:2:\d+-14: Error: Could not process rule: File exists\ncreate table t\n/,
    ],
    ['add rule t c tcp dport 99999', undefined, /^Error: .*65535.*\nadd rule t c tcp dport 99999\n {23}\^{5}\n$/],
    ['ad table t', undefined, /^Error: syntax error, /],
    [
      '-j -f -',
      '{"nftables":[{"delete":{"table":{"family":"ip","name":"x"}}}]}',
      /^internal:0:0-0: Error: Could not process rule: No such file or directory/,
    ],
    ['-f /missing', undefined, /^internal:0:0-0: Error: Could not open file "\/missing": No such file or directory\n/],
    ['-a', undefined, 'nft: no command specified\n'],
    ['-x', undefined, "nft: invalid option -- 'x'\n"],
    ['-f', undefined, "nft: option requires an argument -- 'f'\n"],
    [
      'list tables -a',
      undefined,
      'Error: syntax error, options must be specified before commands\nnft list tables -a \n   ^            ~~\n',
    ],
    ['-o -f -', '', /--optimize is not supported/],
    ['-i', undefined, /--interactive is not supported/],
    ['-D a=1 list tables', undefined, /only be used with -f/],
  ])('fails for %s as nft does', (args, input, message) => {
    const stderr = typeof message === 'string' ? message : expect.stringMatching(message);
    expect(nlkitNft(args, input)).toEqual({ status: 1, stdout: '', stderr });
    expect(nft('list ruleset')).toBe('');
  });

  test('tells its version and its options', () => {
    expect(nlkitNft('--version').stdout).toMatch(/^nftables v1\.1\.6 \(nlkit \S+\)\n$/);
    expect(nlkitNft('-h').stdout).toContain('-D, --define <name=value>');
  });

  // The calls are those that the documentation of knftables, kube-proxy's client, describes.
  test('serves the calls of knftables', () => {
    const objects = (args, kind) =>
      JSON.parse(nlkitNft(`--json ${args}`).stdout).nftables.flatMap((one) => one[kind] ?? []);
    expect(nlkitNft('--check -f -', 'add table ip kube-proxy { comment "test" ; }\n')).toEqual(QUIET);
    // It tells a missing object from other failures by the first line.
    expect(nlkitNft('--json list chain ip kube-proxy services').stderr.split('\n')[0]).toContain(
      'No such file or directory',
    );

    const service = 'service-ULMVA6XW-ns1/svc1/tcp/p80';
    const sync = `add table ip kube-proxy { comment "rules for kube-proxy" ; }
add chain ip kube-proxy filter-input { type filter hook input priority -110 ; }
add chain ip kube-proxy services
flush chain ip kube-proxy services
add chain ip kube-proxy ${service}
flush chain ip kube-proxy ${service}
add set ip kube-proxy cluster-ips { type ipv4_addr ; comment "Active ClusterIPs" ; }
add map ip kube-proxy service-ips { type ipv4_addr . inet_proto . inet_service : verdict ; }
flush map ip kube-proxy service-ips
add rule ip kube-proxy services ip daddr . meta l4proto . th dport vmap @service-ips comment "dispatch"
add rule ip kube-proxy ${service} ip daddr 172.30.0.41 tcp dport 80 ip saddr != 10.0.0.0/8 mark set mark or 0x4000
add element ip kube-proxy cluster-ips { 172.30.0.41 }
add element ip kube-proxy service-ips { 172.30.0.41 . tcp . 80 comment "ns1/svc1" : goto ${service} }
`;
    for (let round = 0; round < 2; round++) expect(nlkitNft('-f -', sync)).toEqual(QUIET);
    expect(objects('list chains ip', 'chain').map(({ name }) => name)).toEqual(['filter-input', 'services', service]);
    expect(objects('--terse list sets ip', 'set')).toMatchObject([{ table: 'kube-proxy', name: 'cluster-ips' }]);
    expect(objects('list map ip kube-proxy service-ips', 'map')[0].elem).toEqual([
      [{ elem: { val: { concat: ['172.30.0.41', 'tcp', 80] }, comment: 'ns1/svc1' } }, { goto: { target: service } }],
    ]);
    const [rule, ...others] = objects('list chain ip kube-proxy services', 'rule');
    expect([rule.comment, others]).toEqual(['dispatch', []]);

    const removal = `delete rule ip kube-proxy services handle ${rule.handle}
delete element ip kube-proxy service-ips { 172.30.0.41 . tcp . 80 }
delete chain ip kube-proxy ${service}
`;
    expect(nlkitNft('-f -', removal)).toEqual(QUIET);
    expect(nft('list ruleset')).not.toMatch(/svc1|dispatch/);
  });
});
