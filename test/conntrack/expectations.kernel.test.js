'use strict';

const { Conntrack } = require('nlkit');
const { failure, take } = require('../route/network');
const { expectNothingUnknown, needs, run } = require('../support');

const conntrack = (words) => run('conntrack', words.split(' '));
const master = { src: '192.0.2.1', dst: '192.0.2.2', sport: 40000, dport: 21 };
const tuple = { src: '192.0.2.1', dst: '192.0.2.2', dport: 5000 };
const key = { protocol: 'tcp', tuple };
const withoutAge = (one) => ({ ...one, id: undefined, timeout: undefined });
let ct;

const addMaster = (fields) => ct.add({ protocol: 'tcp', orig: master, timeout: 600, helper: 'ftp', ...fields });

beforeEach(() => void (ct = new Conntrack()));

afterEach(async () => {
  await ct.expectation.flush({ all: true });
  await ct.flush({ all: true });
  await ct.close();
});

needs('conntrack').describe('agrees with conntrack', () => {
  const shown = () => conntrack('-L expect').replace(/^\d+ /gm, '');

  test('which reads what is added', async () => {
    await addMaster();
    await ct.expectation.add({ ...key, master });
    await expect(ct.expectation.add({ ...key, master })).rejects.toMatchObject({ code: 'EEXIST' });
    expect(shown()).toMatch(
      /^proto=6 src=192.0.2.1 dst=192.0.2.2 sport=0 dport=5000 mask-src=255.255.255.255 .* sport=0 dport=65535 master-src=192.0.2.1 master-dst=192.0.2.2 sport=40000 dport=21 .*helper=ftp/,
    );
    await ct.expectation.del(key);
    await expect(ct.expectation.del(key)).rejects.toMatchObject({ code: 'ENOENT' });
  });

  // conntrack 1.4.7 gives the expected connection another protocol than it is told, and no ports.
  test('whose own is listed and written back', async () => {
    await addMaster();
    conntrack(
      '-I expect -p tcp -s 192.0.2.1 -d 192.0.2.2 --sport 40000 --dport 21 -t 100 ' +
        '--tuple-src 192.0.2.1 --tuple-dst 192.0.2.2 --tuple-port-src 0 --tuple-port-dst 5000 ' +
        '--mask-src 255.255.255.0 --mask-dst 255.255.255.255 --mask-port-src 0 --mask-port-dst 65535',
    );
    const [theirs, listed] = [shown(), await ct.expectation.list()];
    expect(listed).toMatchObject([
      { tuple: { src: tuple.src, dst: tuple.dst }, mask: { src: '255.255.255.0' }, master, masterProtocol: 'tcp' },
    ]);
    expectNothingUnknown(listed);
    await ct.expectation.del(listed[0]);
    await ct.expectation.add(listed[0]);
    expect(shown()).toEqual(theirs);
  });
});

test('every field is written back, in both families', async () => {
  const six = { src: '2001:db8::1', dst: '2001:db8::2', sport: 40000, dport: 21 };
  await Promise.all([addMaster(), addMaster({ orig: six })]);
  const nat = { dir: 'reply', to: { src: '198.51.100.1', sport: 6000 } };
  await ct.expectation.addMany([
    { ...key, master, mask: { src: '255.255.255.0' }, flags: ['permanent'], nat, timeout: 5000 },
    { protocol: 'udp', tuple: { dst: six.dst, sport: 7, dport: 9 }, master: six, masterProtocol: 'tcp' },
  ]);
  const saved = await ct.expectation.list();
  expect(await ct.expectation.get(key)).toMatchObject({ mask: { src: '255.255.255.0' }, flags: ['permanent'], nat });
  expect(await ct.expectation.list({ family: 'inet6', master: { src: '2001:db8::/32' } })).toMatchObject([
    { protocol: 'udp', tuple: { src: '::', sport: 7 }, mask: { src: '::', sport: 0xffff } },
  ]);
  expect(await ct.expectation.flush({ helper: 'ftp' })).toBe(2);
  expect(await ct.expectation.addMany(saved)).toBe(2);
  expect((await ct.expectation.list()).map(withoutAge)).toEqual(saved.map(withoutAge));
  // The helper's own timeout is 300 seconds.
  expect((await ct.expectation.get(key)).timeout).toBeGreaterThan(300);
  await ct.expectation.set(key, { timeout: 200 });
  expect((await ct.expectation.get(key)).timeout).toBeLessThanOrEqual(200);
});

test('a listed expectation is found in its zone, and its id spares its twin', async () => {
  await Promise.all([addMaster(), addMaster({ zone: 5 })]);
  await ct.expectation.addMany([0, 5].map((zone) => ({ ...key, master, zone })));
  const [outside, inside] = [await ct.expectation.get(key), await ct.expectation.get({ ...key, zone: 5 })];
  await ct.expectation.set(inside, { timeout: 5000 });
  expect(await ct.expectation.list(({ timeout }) => timeout > 300)).toMatchObject([{ id: inside.id }]);
  expect(await ct.expectation.flush({ id: inside.id })).toBe(1);
  expect(await ct.expectation.list()).toMatchObject([{ id: outside.id }]);
});

test('watch tells of those that match', async () => {
  const watch = ct.expectation.watch({ tuple: { dport: 5000 } });
  await addMaster();
  for (const dport of [4999, 5000]) {
    await ct.expectation.add({ ...key, tuple: { ...tuple, dport }, master });
    await ct.expectation.flush({ all: true });
  }
  expect(await take(watch, 2)).toMatchObject(
    ['new', 'del'].map((action) => ({ type: 'expectation', action, value: key })),
  );
});

test('a refusal names its cause, and a delete needs its tuple', async () => {
  await addMaster();
  await addMaster({ orig: { ...master, dport: 80 }, helper: undefined });
  const inputs = [
    [{ ...key }, /master: is required/],
    [{ ...key, master, tuple: { dst: tuple.dst } }, /tuple\.[sd]port: is required/],
    [{ ...key, master, mask: { dst: tuple.dst } }, /mask.*dst/],
    [{ ...key, master, helper: 'sip' }, /has the helper 'ftp', not 'sip'/],
    [{ ...key, master: { ...master, dport: 22 } }, /ENOENT.*no such master/],
    [{ ...key, master: { ...master, dport: 80 } }, /needs a helper/],
  ];
  const { failures } = await failure(ct.expectation.addMany(inputs.map(([input]) => input)));
  expect(failures.map(({ error }) => error.message)).toEqual(
    inputs.map(([, pattern]) => expect.stringMatching(pattern)),
  );
  await expect(ct.expectation.del({ protocol: 'tcp', helper: 'ftp' })).rejects.toThrow(/tuple: is required/);
});
