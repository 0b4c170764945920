'use strict';

const { Connection, Rtnetlink } = require('nlkit');
const { fakeKernel } = require('nlkit/testing');
const { runNode } = require('../../support');
const { contract } = require('./contract');

contract((use) => use({ transport: fakeKernel() }));

test('runs on another system without the addon, and lets the process end', () => {
  const script = async () => {
    Object.defineProperty(process, 'platform', { value: 'darwin' });
    process.dlopen = () => process.exit(3);
    const transport = require('nlkit/testing').fakeKernel({ devices: ['eth0'] });
    const ip = new (require('nlkit').Rtnetlink)({ transport });
    await ip.addr.add({ dev: 'eth0', address: '192.0.2.1/24' });
    console.log((await ip.addr.list()).map(({ address }) => address).join());
  };
  for (const flags of [[], ['--disallow-code-generation-from-strings']]) {
    expect(runNode(script, { flags })).toMatchObject({ status: 0, stdout: '127.0.0.1,192.0.2.1,::1\n' });
  }
});

test('has physical devices, which stay, and whose cable can be pulled', async () => {
  const kernel = fakeKernel({ devices: ['eth0'] });
  const ip = new Rtnetlink({ transport: kernel });
  await expect(ip.link.del('eth0')).rejects.toMatchObject({ code: 'EOPNOTSUPP' });
  await ip.link.set('eth0', { up: true });
  await ip.addr.add({ dev: 'eth0', address: '192.0.2.1/24' });
  const watch = ip.watch(['link']);
  kernel.setCarrier('eth0', false);
  expect((await watch.next()).value.value).toMatchObject({ name: 'eth0', up: true, carrier: false, operstate: 'down' });
  expect(await ip.route.list()).toMatchObject([{ dst: '192.0.2.0/24', flags: ['linkdown'] }]);
  expect(() => kernel.setCarrier('lo', false)).toThrow(/'lo' is not one of/);
  await ip.close();
});

test('says what it does not support', async () => {
  const transport = fakeKernel();
  const ip = new Rtnetlink({ transport });
  const refusal = { code: 'EOPNOTSUPP', kernelMessage: expect.stringMatching(/^the fake kernel does not support/) };
  await expect(ip.rule.list()).rejects.toMatchObject(refusal);
  await expect(ip.link.add({ name: 'w0', kind: 'wireguard' })).rejects.toMatchObject(refusal);
  await expect(new Connection({ protocol: 'generic', transport }).request({ type: 16 })).rejects.toMatchObject(refusal);
});

test('refuses a malformed request, and bad options', async () => {
  const raw = new Connection({ protocol: 'route', transport: fakeKernel() });
  await expect(raw.request({ type: 16, payload: Buffer.alloc(3) })).rejects.toMatchObject({ code: 'EINVAL' });
  expect(() => fakeKernel({ devices: ['lo'] })).toThrow(
    "fakeKernel: devices[0]: expected a device name that is valid and free, got 'lo'",
  );
});
