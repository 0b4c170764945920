'use strict';

const fs = require('node:fs');
const { Uevent } = require('nlkit');

test('reports a device that is no link, with the variables of its uevent file', async () => {
  const uevent = new Uevent();
  const watch = uevent.watch({ subsystem: 'mem' });
  const file = '/sys/devices/virtual/mem/null/uevent';
  fs.writeFileSync(file, 'change');
  const { value } = await watch.next();
  await uevent.close();
  const env = Object.fromEntries(
    fs
      .readFileSync(file, 'utf8')
      .trim()
      .split('\n')
      .map((line) => line.split('=')),
  );
  expect(env.DEVNAME).toBe('null');
  expect(value).toMatchObject({ action: 'change', devpath: '/devices/virtual/mem/null', env });
});
