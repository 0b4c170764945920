'use strict';

const { spawn } = require('node:child_process');
const { once } = require('node:events');
const fs = require('node:fs');
const path = require('node:path');
const { ip, ipBatch, needs, nft, run, tc, temporaryFolder, waitFor } = require('../support');
const { decodeJson, valuesOf } = require('./decode-command');

const KEY = Buffer.alloc(32, 'HK');

needs('tcpdump', 'conntrack', 'nft', 'wg').describe('a capture of the usual tools on an nlmon device', () => {
  let messages;
  beforeAll(async () => {
    const [file, keyFile] = ['netlink.pcap', 'key'].map((name) => path.join(temporaryFolder(), name));
    ipBatch(['link add mon0 type nlmon', 'link set mon0 up']);
    const tcpdump = spawn('tcpdump', ['-i', 'mon0', '-Z', 'root', '-B', '65536', '-U', '-w', file]);
    const exit = once(tcpdump, 'exit');
    let said = '';
    tcpdump.stderr.on('data', (text) => (said += text));
    try {
      await waitFor(() => said.includes('listening on'));
      ipBatch([
        'link add cap0 mtu 1400 type veth peer name cap1',
        'link set cap0 up',
        'addr add 192.0.2.1/24 dev cap0',
        'route add 198.51.100.0/24 via 192.0.2.2 metric 7',
        'rule add priority 77 fwmark 5 table 9',
        'neigh add 192.0.2.2 lladdr 02:00:00:00:00:02 dev cap0',
        'addr show',
        'route show',
        'link add wg0 type wireguard',
      ]);
      expect(() => ip('route add 203.0.113.0/24 via 198.18.0.1')).toThrow();
      tc('qdisc add dev cap0 root handle 1: tbf rate 1mbit burst 5000 limit 10000');
      nft(
        'add table inet cap; add chain inet cap c; add rule inet cap c tcp dport 22 counter accept; delete table inet cap',
      );
      run('conntrack', '-I -p udp -s 192.0.2.1 -d 192.0.2.2 --sport 5 --dport 6 -t 5'.split(' '));
      run('ss', ['-tl']);
      fs.writeFileSync(keyFile, KEY.toString('base64'));
      run('wg', ['set', 'wg0', 'private-key', keyFile]);
      ip('link set cap0 alias the-last-message');
      await waitFor(() => fs.readFileSync(file).includes('the-last-message'));
    } finally {
      tcpdump.kill('SIGINT');
      await exit;
    }
    messages = decodeJson(['--hex', file]);
  });

  const like = (fields) => expect.objectContaining(fields);

  test.each([
    ['RTM_NEWLINK', true, { name: 'cap0', mtu: 1400, kind: 'veth', peer: like({ name: 'cap1' }) }],
    ['RTM_NEWLINK', true, { up: true, change: ['up'] }],
    ['RTM_NEWLINK', false, { name: 'mon0', kind: 'nlmon' }],
    ['RTM_NEWADDR', true, { address: '192.0.2.1', prefixLength: 24 }],
    ['RTM_NEWROUTE', false, { dst: '198.51.100.0/24', gateway: '192.0.2.2', metric: 7 }],
    ['RTM_NEWRULE', true, { priority: 77, fwmark: 5 }],
    ['RTM_NEWNEIGH', true, { address: '192.0.2.2', lladdr: '02:00:00:00:00:02' }],
    ['NLMSG_ERROR', false, { status: 'ENETUNREACH', message: 'Nexthop has invalid gateway', request: 'RTM_NEWROUTE' }],
    ['RTM_NEWQDISC', true, { kind: 'tbf', options: like({ rate: 125000 }) }],
    ['NFT_MSG_NEWRULE', true, { family: 'inet', table: 'cap', chain: 'c' }],
    ['IPCTNL_MSG_CT_NEW', true, { protocol: 'udp', orig: like({ src: '192.0.2.1', dport: 6 }) }],
    ['SOCK_DIAG_BY_FAMILY', true, { protocol: 'tcp' }],
    ['nlctrl getFamily', false, { name: 'wireguard' }],
  ])('has %s (request: %s) with %j', (name, request, fields) => {
    expect(valuesOf(messages, name, request)).toContainEqual(like(fields));
  });

  test('has nothing that cannot be decoded', () => {
    expect(messages.filter(({ problem }) => problem)).toEqual([]);
  });

  test("names WireGuard's messages by the id that the capture gave, and does not print its key", () => {
    expect(messages.filter(({ name }) => name.startsWith('wireguard '))).toMatchObject([
      { value: { withheld: expect.any(Number) } },
    ]);
    expect(JSON.stringify(messages)).not.toContain(KEY.toString('hex'));
  });
});
