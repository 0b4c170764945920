'use strict';

const { spawn } = require('node:child_process');
const { once } = require('node:events');
const path = require('node:path');
const { ip, needs, nft, resetNamespace, waitFor } = require('../support');
const { FAR, NEAR, closeAll, connect, iptables, kept, mailbox, python, sendFrom } = require('./network');

/** Starts an example, and resolves once it has printed its first line. */
async function start(name, ...args) {
  const file = path.join(__dirname, '..', '..', 'examples', `${name}.js`);
  const child = spawn(process.execPath, [file, ...args], { stdio: ['ignore', 'pipe', 'inherit'] });
  kept({ close: () => child.kill('SIGKILL') });
  child.output = '';
  child.stdout.on('data', (text) => (child.output += text));
  await waitFor(() => child.output);
  return child;
}

function query(...labels) {
  const name = labels.map((label) => String.fromCharCode(label.length) + label).join('');
  return `id\x01\0\0\x01\0\0\0\0\0\0${name}\0\0\x01\0\x01`;
}

afterEach(async () => {
  await closeAll();
  resetNamespace();
});

needs('nft', 'iptables', 'python3').describe('the example', () => {
  test('ban-service bans an address of either family at its third try', async () => {
    const far = await connect();
    const child = await start('ban-service', '23', '445');
    const box = await mailbox(9, NEAR[4]);
    // A socket that is closed at once sends one SYN, and never repeats it.
    const knock = (address, ports) =>
      python(
        far,
        `for port in ${JSON.stringify(ports)}:
  s = socket.socket(socket.AF_INET${address.includes(':') ? 6 : ''}); s.setblocking(False)
  s.connect_ex(('${address}', port)); s.close()`,
      );
    await knock(NEAR[4], [23, 80, 80, 23]);
    await knock(NEAR[6], [23, 23, 445]);
    await waitFor(() => child.output.includes(`banned ${FAR[6]}, last seen at port 445`));
    await sendFrom(far, NEAR[4], 9, ['before the ban']);
    await box.has(1);

    await knock(NEAR[4], [445]);
    await waitFor(() => child.output.includes(`banned ${FAR[4]}`));
    expect(nft('list set inet guard v4')).toContain(`${FAR[4]} timeout 1h`);
    await sendFrom(far, NEAR[4], 9, ['during the ban']);
    ip(`-n ${far} addr add 192.0.2.3/24 dev far`);
    ip(`-n ${far} route add ${NEAR[4]} dev far src 192.0.2.3`);
    await sendFrom(far, NEAR[4], 9, ['from another address']);
    await box.has(2);
    expect(box.texts).toEqual(['before the ban', 'from another address']);
  });

  test('dns-allow-list lets out only the queries for its domains', async () => {
    iptables('-A OUTPUT -p udp --dport 53 -j NFQUEUE --queue-num 53');
    const child = await start('dns-allow-list', 'example.com', 'example.org.');
    const box = await mailbox(53, '::1');
    const allowed = [query('example', 'com'), query('WWW', 'Example', 'org')];
    const refused = [
      query('notexample', 'com'),
      query('com'),
      query('a.example', 'com'),
      'short',
      allowed[0].slice(0, 22),
    ];
    await box.post(...refused, ...allowed);
    await box.has(2);
    expect(box.texts).toEqual(allowed);
    child.kill('SIGINT');
    expect(await once(child, 'close')).toEqual([0, null]);
    expect(child.output.match(/^dropped/gm)).toHaveLength(refused.length);
    expect(child.output).toContain(`dropped "notexample.com" from user ${process.getuid()}`);
  });
});
