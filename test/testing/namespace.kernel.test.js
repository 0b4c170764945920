'use strict';

const { spawnSync } = require('node:child_process');
const fs = require('node:fs');
const { Rtnetlink } = require('nlkit');
const { withNamespace } = require('nlkit/testing');
const { countDescriptors, ip, ipJson, needs } = require('../support');

const names = () => (fs.existsSync('/run/netns') ? fs.readdirSync('/run/netns') : []);

test('lends an empty namespace with lo up, gives the result, and leaves nothing behind', async () => {
  await withNamespace(() => {});
  const descriptors = countDescriptors();
  const seen = await withNamespace(async ({ netns }) => {
    const client = new Rtnetlink({ netns });
    await client.link.add({ name: 'br0', kind: 'bridge' });
    await client.close();
    return ipJson(`-n ${netns} link show`).map(({ ifname, flags }) => [ifname, flags.includes('UP')]);
  });
  expect(seen).toEqual([
    ['lo', true],
    ['br0', false],
  ]);
  expect([names(), ipJson('link show').length, countDescriptors()]).toEqual([[], 1, descriptors]);
});

test('removes it when the function throws, and passes that error on', async () => {
  const failure = new Error('the test failed');
  await expect(withNamespace(() => Promise.reject(failure))).rejects.toBe(failure);
  expect(names()).toEqual([]);
});

test('gives each of several at once its own', async () => {
  const all = await Promise.all([1, 2, 3].map(() => withNamespace(({ netns }) => netns)));
  expect(new Set(all).size).toBe(3);
});

test('does not mind a namespace that the function removed', async () => {
  expect(await withNamespace(({ netns }) => ip('netns', 'del', netns))).toBe('');
});

needs('setpriv').test('says what to do when the privileges are missing, and does not run the function', () => {
  const script =
    "require('nlkit/testing').withNamespace(() => console.log('ran')).catch((e) => console.log(e.message))";
  const drop = ['--bounding-set=-sys_admin', '--inh-caps=-sys_admin', process.execPath, '-e', script];
  const { stdout } = spawnSync('setpriv', drop, { cwd: __dirname, encoding: 'utf8' });
  expect(stdout).toMatch(/^withNamespace: .*EPERM.*CAP_SYS_ADMIN.*unshare -Urnm/);
  expect(names()).toEqual([]);
});
