'use strict';

const { spawn, spawnSync } = require('node:child_process');
const { once } = require('node:events');
const fs = require('node:fs');
const path = require('node:path');
const { FAR, NEAR, closeAll, connect, kept, sendFrom } = require('../packets/network');
const { COMMAND } = require('../remote/agents');
const { needs, nft, run, temporaryFolder, waitFor } = require('../support');

const refusal = (...args) => spawnSync(process.execPath, [COMMAND, 'log', ...args], { encoding: 'utf8' });

/** Starts the command, and resolves once it reads its group. */
async function start(...args) {
  const child = spawn(process.execPath, [COMMAND, 'log', '5', ...args]);
  kept({ close: () => child.kill('SIGKILL') });
  const chunks = [];
  child.stdout.on('data', (chunk) => chunks.push(chunk));
  const ended = once(child, 'close').then(([status]) => ({ status, output: Buffer.concat(chunks) }));
  expect(String((await once(child.stderr, 'data'))[0])).toBe('nlkit: reading group 5\n');
  return { child, ended };
}

needs('nft', 'python3', 'tshark', 'tcpdump').describe('nlkit log', () => {
  let far;
  const sendBoth = async (text) => {
    for (const version of [4, 6]) await sendFrom(far, NEAR[version], 9, [text]);
  };

  beforeAll(async () => {
    far = await connect();
    const rule = 'udp dport 9 meta mark set 16 log group 5 prefix "seen: " drop';
    nft(`table inet t { chain c { type filter hook input priority 0; ${rule}; }; }`);
  });
  afterEach(closeAll);

  test('prints a line for each packet', async () => {
    const { ended } = await start('--count', '2');
    await sendBoth('hello');
    const { status, output } = await ended;
    expect([status, String(output).replace(/^\d{4}-\S+Z /gm, '')]).toEqual([
      0,
      `"seen: " input udp ${FAR[4]}:4000 > ${NEAR[4]}:9 length 33 in near mark 0x10\n` +
        `"seen: " input udp [${FAR[6]}]:4000 > [${NEAR[6]}]:9 length 53 in near mark 0x10\n`,
    ]);
  });

  test('prints JSON', async () => {
    const { ended } = await start('-c', '1', '--json');
    await sendFrom(far, NEAR[4], 9, ['hi']);
    const value = {
      prefix: 'seen: ',
      inDevName: 'near',
      packet: { dport: 9 },
      payload: expect.stringMatching(/6869$/),
    };
    expect(JSON.parse((await ended).output)).toMatchObject({ type: 'packet', value });
  });

  test('writes a pcap that tshark opens, and that is whole after a signal', async () => {
    const file = path.join(temporaryFolder(), 'log.pcap');
    const { child, ended } = await start('-w', file, '--snaplen', '60');
    await sendBoth('x'.repeat(100));
    await waitFor(() => fs.readFileSync(file, 'latin1').split('seen: ').length === 3);
    child.kill('SIGINT');
    await ended;
    const fields = ['nflog.prefix', 'ip.src', 'ipv6.src', 'udp.dstport', 'udp.length'];
    const rows = run('tshark', ['-r', file, '-T', 'fields', ...fields.flatMap((field) => ['-e', field])])
      .trim()
      .split('\n')
      .map((line) => line.split('\t'));
    expect(rows).toEqual([
      ['seen: ', FAR[4], '', '9', '108'],
      ['seen: ', '', FAR[6], '9', '108'],
    ]);
  });

  test('writes a pcap to a pipe, and a second reader leaves its own file alone', async () => {
    const { ended } = await start('-w', '-', '-c', '1');
    const file = path.join(temporaryFolder(), 'log.pcap');
    expect(refusal('5', '-w', file)).toMatchObject({ status: 1, stderr: expect.stringMatching(/group 5.*is taken/) });
    expect(fs.existsSync(file)).toBe(false);
    await sendFrom(far, NEAR[4], 9, ['hi']);
    fs.writeFileSync(file, (await ended).output);
    expect(run('tcpdump', ['-nr', file])).toContain(`${FAR[4]}.4000 > ${NEAR[4]}.9: UDP, length 2`);
  });

  test('refuses a group that is no number', () => {
    expect(refusal('five')).toMatchObject({ status: 1, stderr: expect.stringMatching(/integer from 0 to 65535/) });
  });
});
