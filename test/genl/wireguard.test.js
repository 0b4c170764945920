'use strict';

const { inspect } = require('node:util');
const { WireGuard } = require('nlkit');
const { fakeKernel } = require('nlkit/testing');
const { needs, sh } = require('../support');

const { privateKey, publicKey } = WireGuard.generateKeyPair();

describe('keys', () => {
  test('derives the public key of RFC 7748, section 6.1', () => {
    const base64 = (hex) => Buffer.from(hex, 'hex').toString('base64');
    expect(WireGuard.publicKey(base64('77076d0a7318a57d3c16c17251b26645df4c2f87ebc0992ab177fba51db92c2a'))).toBe(
      base64('8520f0098930a754748b7ddcb43ef75a0dbf3a0d26381af4eba4a98eaa9b4e6a'),
    );
  });

  needs('wg').test('agree with wg genkey and wg pubkey', () => {
    expect(sh(`echo ${privateKey} | wg pubkey`).trim()).toBe(publicKey);
    const theirs = sh('wg genkey');
    expect(WireGuard.publicKey(theirs)).toBe(sh(`echo ${theirs.trim()} | wg pubkey`).trim());
  });

  test('a malformed one is refused without being quoted', () => {
    expect(() => WireGuard.publicKey(privateKey.slice(1))).toThrow(
      /^WireGuard\.publicKey: expected a key as 44 characters of base64, not another string of 43$/,
    );
  });
});

describe('bad input', () => {
  let wg;
  beforeAll(() => (wg = new WireGuard({ transport: fakeKernel() })));
  afterAll(() => wg.close());
  // No device has this index, should a check let something through.
  const dev = 0x7fffffff;
  const bytes = Buffer.from(privateKey, 'base64');

  test.each([
    [{ listenPort: 70000 }, 'listenPort: expected an integer from 0 to 65535, got 70000'],
    [{ listenport: 1 }, "did you mean 'listenPort'?"],
    [{ flags: 1 }, "unknown key 'flags'"],
    [{ peers: [{}] }, 'peers[0].publicKey: '],
    [{ peers: [{ publicKey, endpoint: 'example.org:1' }] }, /peers\[0\]\.endpoint: expected an IP .*'example.org:1'/],
    [{ peers: [{ publicKey, allowedIps: ['::/0', '10.0.0.0/33'] }] }, /peers\[0\]\.allowedIps\[1\]: .*'10.0.0.0\/33'/],
    [{ peers: [{ publicKey, allowedIps: null }] }, 'allowedIps: expected an array, got null'],
    [{ peers: [{ publicKey }, { publicKey }] }, 'peers[1]: has the public key of an earlier peer'],
  ])('is named: %#', async (config, message) => {
    await expect(wg.device.set(dev, config)).rejects.toThrow(message);
  });

  test('a missing value never widens a delete', async () => {
    await expect(wg.peer.del({ dev })).rejects.toThrow('wireguard.peer.del: publicKey: ');
    await expect(wg.peer.del({ publicKey })).rejects.toThrow('wireguard.peer.del: dev: ');
    await expect(wg.peer.flush({ dev: undefined })).rejects.toThrow('would widen the delete');
    await expect(wg.peer.flush()).rejects.toThrow('{ all: true }');
  });

  test.each([
    ['cut short', () => wg.device.set(dev, { privateKey: privateKey.slice(0, 40) })],
    ['as bytes', () => wg.device.set(dev, { privateKey: bytes })],
    ['as hex', () => wg.device.set(dev, { privateKey: bytes.toString('hex') })],
    ['as the device', () => wg.device.get(privateKey)],
    ['in an object as the device', () => wg.device.set({ privateKey })],
    ['as the configuration', () => wg.device.replace(dev, privateKey)],
    ['as bytes for the configuration', () => wg.device.replace(dev, bytes)],
    ['in the text of a configuration', () => wg.device.replace(dev, `[Interface]\nPrivateKey = ${privateKey}\n`)],
    ['in a text that a quote would cut within it', () => wg.device.replace(dev, `${'# '.repeat(48)} ${privateKey}`)],
    ['in an array for the configuration', () => wg.device.set(dev, [{ privateKey }])],
    ['in peers that are no array', () => wg.device.set(dev, { peers: { publicKey, presharedKey: privateKey } })],
    ['as a field name', () => wg.device.set(dev, { [privateKey]: 1 })],
    ['in another field', () => wg.peer.add({ dev, publicKey, endpoint: privateKey })],
    ['as the options', () => wg.device.set(dev, {}, privateKey)],
    ['in a filter', () => wg.peer.list({ dev: privateKey })],
    ['in items that are no iterable', () => wg.peer.addMany({ presharedKey: privateKey })],
    ['in a bad item', () => wg.peer.addMany([[{ presharedKey: privateKey }]])],
  ])('a key %s is not quoted', async (_, call) => {
    const error = await call().catch((thrown) => thrown);
    expect(error.failures?.[0].error ?? error).toBeInstanceOf(TypeError);
    const text = inspect(error, { depth: null, showHidden: true }).replaceAll(' ', '');
    expect(text).not.toContain(privateKey.slice(10, 22));
    expect(text).not.toContain(bytes.toString('hex', 0, 6));
  });
});
