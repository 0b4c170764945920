'use strict';

const { internal } = require('../support/internal');
const { inetDiagMsg, inetDiagReq } = internal('sockdiag/inet');
const { tcpInfo } = internal('sockdiag/tcp-info');
const { unixDiagMsg, unixDiagReq } = internal('sockdiag/unix');
const { cValues, needs } = require('../support');

needs('linux-source').test('the structs are laid out as in C', () => {
  const ours = {
    'sizeof(struct inet_diag_msg)': inetDiagMsg.size,
    'offsetof(struct inet_diag_msg, id.idiag_cookie)': inetDiagMsg.offsetOf('cookie'),
    'sizeof(struct inet_diag_req_v2)': inetDiagReq.size,
    'sizeof(struct unix_diag_msg)': unixDiagMsg.size,
    'sizeof(struct unix_diag_req)': unixDiagReq.size,
    'sizeof(struct tcp_info)': tcpInfo.size,
  };
  for (const key of tcpInfo.plan.keys.filter((name) => !/Wscale|AppLimited|fastopen/.test(name))) {
    const member = key.replace(/[UM]s$/, '').replace(/[A-Z]/g, (letter) => `_${letter.toLowerCase()}`);
    ours[`offsetof(struct tcp_info, tcpi_${member})`] = tcpInfo.offsetOf(key);
  }
  const includes = ['linux/inet_diag.h', 'linux/unix_diag.h', 'linux/tcp.h'];
  expect(ours).toEqual(cValues(Object.keys(ours), { includes, uapi: true }));
});

test('a tcp_info of 144 bytes is read as far as it goes, and a longer one as far as known', () => {
  const bytes = tcpInfo.encode({ segsIn: 7, notsentBytes: 8, totalRtoTimeMs: 9 });
  const short = tcpInfo.decode(bytes.subarray(0, 144));
  expect(short.segsIn).toBe(7);
  expect(short.notsentBytes).toBeUndefined();
  expect(tcpInfo.decode(Buffer.concat([bytes, Buffer.alloc(32, 1)]))).toEqual(tcpInfo.decode(bytes));
});
