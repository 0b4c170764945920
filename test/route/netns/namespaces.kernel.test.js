'use strict';

const fs = require('node:fs');
const { netns, Rtnetlink } = require('nlkit');
const { addNamespace, countDescriptors, ip, ipJson, removeNamespaces, run, sh } = require('../../support');

afterEach(removeNamespaces);

const shown = () =>
  ipJson('netns list')
    .map(({ name }) => name)
    .sort();
const threads = () =>
  new Set(
    fs.readdirSync('/proc/self/task').flatMap((task) => {
      try {
        return fs.readlinkSync(`/proc/self/task/${task}/ns/net`);
      } catch {
        return []; // The thread has ended.
      }
    }),
  );

describe('netns', () => {
  test('makes the directory one shared mount, even when many come first', async () => {
    expect(await netns.list()).toEqual([]);
    await Promise.all(['a', 'b', 'c', 'd'].map((name) => netns.add(name)));
    const mounts = fs
      .readFileSync('/proc/self/mountinfo', 'utf8')
      .split('\n')
      .filter((line) => line.includes(' /run/netns '));
    expect(mounts).toEqual([expect.stringContaining('shared:')]);
    expect(new Set(['a', 'b', 'c', 'd'].map((name) => fs.statSync(`/run/netns/${name}`).ino)).size).toBe(4);
  });

  test("ip uses and deletes ours, and we use and delete ip's", async () => {
    await netns.add('ours');
    ip('netns add theirs');
    expect(await netns.list()).toEqual(['ours', 'theirs']);
    expect(ipJson('-n ours link show')).toMatchObject([{ ifname: 'lo', operstate: 'DOWN' }]);
    ip('netns del ours');
    await netns.del('theirs');
    expect(shown()).toEqual([]);
    expect(fs.readFileSync('/proc/self/mountinfo', 'utf8')).not.toMatch('/run/netns/');
  });

  test('leaves no thread in another namespace, and no descriptor', async () => {
    const before = [threads(), countDescriptors()];
    for (let round = 0; round < 10; round++) {
      await netns.add('a');
      await netns.attach('b', 'a');
      await Promise.all([netns.del('a'), netns.del('b')]);
    }
    expect([threads(), countDescriptors()]).toEqual(before);
  });

  test('attach names the namespace of a process', async () => {
    await netns.attach('self', { pid: process.pid });
    expect(run('ip', ['netns', 'identify', String(process.pid)]).trim()).toBe('self');
    await expect(netns.attach('none', undefined)).rejects.toThrow(TypeError);
    await expect(netns.attach('none', 'missing')).rejects.toMatchObject({ code: 'ENOENT' });
    expect(shown()).toEqual(['self']);
  });

  test('a name that is taken keeps its namespace, and a missing one is ENOENT', async () => {
    await netns.add('a');
    const { ino } = fs.statSync('/run/netns/a');
    await expect(netns.add('a')).rejects.toMatchObject({
      name: 'NetlinkError',
      code: 'EEXIST',
      operation: 'netns.add',
    });
    expect(fs.statSync('/run/netns/a').ino).toBe(ino);
    await expect(netns.del('b')).rejects.toMatchObject({ code: 'ENOENT' });
  });

  test('a file that a crash left can be deleted', async () => {
    fs.writeFileSync('/run/netns/stale', '');
    await netns.del('stale');
    expect(await netns.list()).toEqual([]);
  });

  test.each(['', '.', '..', 'a/b', 'a\0', 'x'.repeat(256), undefined, 5])('refuses the name %j', async (name) => {
    await expect(netns.add(name)).rejects.toThrow(/^netns.add: expected a namespace name/);
    await expect(netns.del(name)).rejects.toThrow(TypeError);
  });

  test('says which capability is missing, and leaves no file', async () => {
    const script = `require("nlkit").netns.add("a").catch((error) => console.log(error.message))`;
    expect(sh(`setpriv --bounding-set -sys_admin ${process.execPath} -e '${script}'`)).toMatch(/EPERM.*CAP_SYS_ADMIN/);
    expect(await netns.list()).toEqual([]);
  });
});

describe('nsid', () => {
  let client;
  beforeEach(() => (client = new Rtnetlink()));
  afterEach(() => client.close());

  test('ids agree with ip both ways', async () => {
    const [a, b, c] = [addNamespace(), addNamespace(), addNamespace()];
    await expect(client.nsid.get(a)).rejects.toMatchObject({ code: 'ENOENT' });
    ip(`netns set ${a} 70`);
    expect(await client.nsid.add({ netns: b, id: 71 })).toBe(71);
    const chosen = await client.nsid.add({ netns: c });
    expect(Object.fromEntries(ipJson('netns list').map(({ name, id }) => [name, id]))).toEqual({
      [a]: 70,
      [b]: 71,
      [c]: chosen,
    });
    expect(await client.nsid.get(a)).toBe(70);
    expect(await client.nsid.list()).toEqual(expect.arrayContaining([{ id: chosen }, { id: 70 }, { id: 71 }]));
    expect(await client.nsid.list({ id: 71 })).toEqual([{ id: 71 }]);
    await expect(client.nsid.add({ netns: a })).rejects.toMatchObject({ code: 'EEXIST' });
    await expect(client.nsid.add({ netns: a, id: -2 })).rejects.toThrow(RangeError);
    await expect(client.nsid.get()).rejects.toThrow(TypeError);
  });

  test('an id is announced when it is given and when its namespace ends', async () => {
    const watch = client.watch(['nsid']);
    await netns.add('a');
    await client.nsid.add({ netns: 'a', id: 90 });
    await netns.del('a');
    const actions = [];
    for await (const { action, value } of watch) if (value.id === 90 && actions.push(action) === 2) break;
    expect(actions).toEqual(['new', 'del']);
  });
});
