'use strict';

const { internal } = require('../../support/internal');
const { classOptions, qdiscOptions } = internal('route/tc/qdiscs/kinds');
const { useClient } = require('./compare');
const { subjectOf, walkOptions } = require('./walk');

const client = useClient();
const walked = new Set();

beforeAll(async () => {
  await client.ip.link.add({
    name: 'a0',
    index: 10,
    kind: 'veth',
    txqlen: 700,
    mtu: 1400,
    numTxQueues: 8,
    peer: { name: 'a1', index: 11 },
  });
});

function qdisc(kind, walk) {
  walked.add(qdiscOptions[kind]);
  const subject = subjectOf(client, 'qdisc', { dev: 10, parent: 'root', handle: '1:', kind });
  walkOptions(kind, subject, { type: qdiscOptions[kind], ...walk });
}

function classOf(kind, walk) {
  walked.add(classOptions[kind]);
  describe(`below ${kind}`, () => {
    const root = { dev: 10, parent: 'root', handle: '1:', kind };
    beforeAll(() => client.ip.tc.qdisc.add(root));
    afterAll(() => client.ip.tc.qdisc.del(root));
    const subject = subjectOf(client, 'class', { dev: 10, parent: '1:', handle: '1:1', kind });
    walkOptions(`a class of ${kind}`, subject, { type: classOptions[kind], ...walk });
  });
}

const framing = { overhead: [8, 16], mpu: [64, 96], linklayer: [undefined, 'atm'] };
const allFixed = (samples) => ({ samples, refused: Object.keys(samples) });

qdisc('pfifo', { samples: { limit: [5, 6] } });
qdisc('bfifo', { samples: { limit: [5000, 6000] } });
qdisc('tbf', {
  samples: {
    rate: [125000, 250000],
    burst: [4792, 9600],
    limit: [9000, 12000],
    latency: [undefined, 50000, undefined],
    peakRate: [500000, 1000000],
    minBurst: [1912, 2400],
    ...framing,
  },
  required: ['rate', 'burst', 'limit', 'minBurst'],
  follows: { latency: ['limit'] },
});
qdisc('htb', {
  ...allFixed({ r2q: [5, 6], default: [16, 32], directQlen: [50, 60], offload: [undefined, true] }),
  untested: { version: 'the kernel takes only one' },
});
classOf('htb', {
  samples: {
    rate: [125000, 250000],
    ceil: [500000, 1000000],
    burst: [4000, 5000],
    cburst: [6000, 7000],
    quantum: [2000, 3000],
    prio: [2, 3],
    mtu: [undefined, 9000, undefined],
    ...framing,
  },
  required: ['rate'],
  follows: { mtu: ['burst', 'cburst'] },
});

const priomap = (band) => new Array(16).fill(band);
const queues = (count) => [
  { count, offset: 0 },
  { count: 8 - count, offset: count },
];
qdisc('pfifo_head_drop', { samples: { limit: [5, 6] } });
qdisc('prio', { samples: { bands: [4, 5], priomap: [priomap(1), priomap(2)] } });
qdisc('hfsc', { samples: { default: [16, 32] } });
qdisc('mqprio', {
  ...allFixed({
    numTc: [2, 1],
    map: [priomap(1), priomap(0)],
    queues: [queues(2), queues(4)],
    hw: [0, 1],
    mode: [undefined, 'channel'],
    shaper: [undefined, 'bw_rlimit'],
    minRate: [undefined, [1000, 1000]],
    maxRate: [undefined, [2000, 2000]],
    preemptible: [undefined, [1]],
  }),
  required: ['map', 'queues', 'hw'],
});
qdisc(
  'sfq',
  allFixed({
    limit: [500, 600],
    quantum: [3000, 4000],
    perturb: [10, 20],
    divisor: [256, 512],
    flows: [64, 32],
    depth: [20, 30],
    headdrop: [true, false],
    red: [{ limit: 100000 }, { limit: 200000 }],
  }),
);
qdisc('red', {
  samples: {
    limit: [400000, 500000],
    min: [30000, 20000],
    max: [90000, 80000],
    probability: [0.005, 0.004],
    ewma: [6, 7],
    scellLog: [12, 13],
    avpkt: [undefined, 500, undefined],
    burst: [undefined, 200, undefined],
    bandwidth: [undefined, '1gbit', undefined],
    ecn: [true, false],
    harddrop: [true, false],
    adaptive: [undefined, true],
    nodrop: [undefined, true],
    earlyDropBlock: [10, 12],
    markBlock: [11, 13],
  },
  required: ['limit'],
  refused: ['earlyDropBlock', 'markBlock'],
  follows: { avpkt: ['ewma'], burst: ['ewma'], bandwidth: ['scellLog'] },
});

const codel = { limit: [50, 60], target: [3000, 4000], interval: [40000, 50000], ceThreshold: [2000, 1000] };
qdisc('codel', { samples: { ...codel, ecn: [true, false] } });
qdisc('fq_codel', {
  samples: [
    { ...codel, ecn: [false, true], quantum: [300, 400], dropBatch: [8, 9], memoryLimit: [2 ** 22, 2 ** 23] },
    { ceThreshold: [2000], ceThresholdSelector: [1, 2], ceThresholdMask: [3, 7], flows: [64, 128] },
  ],
  refused: ['flows'],
});
qdisc('fq', {
  samples: {
    limit: [500, 600],
    flowLimit: [20, 30],
    quantum: [3000, 4000],
    initialQuantum: [9000, 8000],
    pacing: [false, true],
    maxRate: [1e6, 2e6],
    buckets: [256, 512],
    refillDelay: [20000, 60000],
    orphanMask: [255, 511],
    lowRateThreshold: [10000, 20000],
    ceThreshold: [4000, 5000],
    timerSlack: [5, 6],
    horizon: [2e6, 3e6],
    horizonDrop: [false, true],
    priomap: [priomap(1), priomap(2)],
    weights: [
      [20000, 30000, 40000],
      [50000, 60000, 70000],
    ],
  },
  optional: ['priomap', 'weights'],
});
qdisc('pie', {
  samples: {
    limit: [70, 80],
    target: [20000, 30000],
    tupdate: [40000, 60000],
    alpha: [3, 4],
    beta: [9, 10],
    ecn: [true, false],
    bytemode: [true, false],
    dqRateEstimator: [true, false],
  },
});
qdisc('cake', {
  samples: [
    {
      bandwidth: [1e6, 2e6],
      autorate: [true, false],
      diffserv: ['diffserv4', 'besteffort'],
      flowMode: ['hosts', 'flows'],
      nat: [true, false],
      wash: [true, false],
      ingress: [true, false],
      ackFilter: ['filter', 'aggressive'],
      splitGso: [false, true],
      rtt: [30000, 60000],
      target: [2000, 2500],
      overhead: [18, 22],
      raw: [undefined, true],
      atm: ['ptm', 'atm'],
      mpu: [64, 84],
      memoryLimit: [2 ** 23, 2 ** 24],
      fwmark: [0xff, 0xf0],
    },
    { overhead: [4], raw: [true, false, undefined] },
  ],
  // With an overhead the default of `raw` is false in add, and true in set.
  required: ['raw'],
});

const chance = [0.1, 0.2];
const slot = (maxDelay) => ({ minDelay: 1000, maxDelay, packets: 3, bytes: 1000, delay: 0, jitter: 0 });
const state = (p13) => ({ p13, p31: 0.2, p32: 0.3, p14: 0.4, p23: 0.5 });
const gemodel = (p) => ({ p, r: 0.2, badLoss: 0.7, goodLoss: 0.01 });
qdisc('netem', {
  samples: [
    {
      limit: [9, 10],
      delay: [5000, 6000],
      jitter: [1000, 2000],
      delayCorrelation: chance,
      distribution: [undefined, 'pareto', undefined],
      loss: chance,
      lossCorrelation: chance,
      ecn: [true, false],
      duplicate: chance,
      duplicateCorrelation: chance,
      reorder: chance,
      reorderCorrelation: chance,
      corrupt: chance,
      corruptCorrelation: chance,
      rate: [125000, 5e9],
      packetOverhead: [-4, 4],
      cellSize: [48, 64],
      cellOverhead: [5, 6],
      slot: [slot(2000), slot(3000)],
      slotDistribution: [undefined, 'normal', undefined],
      seed: ['7', '8'],
    },
    { delay: [5000], reorder: [0.1], gap: [5, 6], lossState: [state(0.1), state(0.6)] },
    { lossGemodel: [gemodel(0.1), gemodel(0.3)], loss: [undefined, 0.5] },
  ],
  required: ['delay', 'reorder'],
  optional: ['seed'],
  follows: { loss: ['lossGemodel'] },
});

const curve = (m2) => ({ m1: 125000, d: 5000, m2 });
const curves = [curve(250000), curve(500000)];
classOf('hfsc', {
  samples: [
    { rt: curves, ls: curves, ul: curves },
    { rt: [curves[0]], ls: [curves[0]], sc: [undefined, curves[1], undefined] },
  ],
  required: ['ls'],
  sticky: ['rt', 'ul'],
  follows: { sc: ['rt', 'ls'] },
});
classOf('drr', { samples: { quantum: [3000, 4000] } });

classOf('qfq', { samples: { weight: [5, 6], maxPacket: [3000, 4000] } });

qdisc('ets', {
  samples: {
    bands: [4, 3],
    strict: [1, 2],
    quanta: [
      [1000, 2000, 3000],
      [4000, 5000, 6000],
    ],
    priomap: [priomap(1), priomap(2)],
  },
  required: ['strict'],
  follows: { bands: ['quanta'], strict: ['quanta'] },
});
describe('below ets', () => {
  // A band comes and goes with its qdisc.
  const root = { dev: 10, parent: 'root', handle: '1:', kind: 'ets' };
  const subject = {
    ...subjectOf(client, 'class', { dev: 10, parent: '1:', handle: '1:2', kind: 'ets' }),
    add: ({ quantum }) =>
      client.ip.tc.qdisc.add({ ...root, options: { bands: 2, strict: 1, quanta: quantum && [quantum] } }),
    del: () => client.ip.tc.qdisc.del(root),
  };
  walked.add(classOptions.ets);
  walkOptions('a class of ets', subject, { type: classOptions.ets, samples: { quantum: [3000, 4000] } });
});
qdisc('skbprio', { samples: { limit: [5, 6] } });
qdisc('multiq', { samples: {}, untested: { bands: 'it is only read', maxBands: 'it is only read' } });
qdisc('plug', { samples: { limit: [5000, 6000, undefined], action: ['release', 'release_indefinite', undefined] } });
qdisc('cbs', {
  samples: {
    idleSlope: [125000, 250000],
    sendSlope: [-125000, -250000],
    hiCredit: [30, 40],
    loCredit: [-30, -40],
    offload: [undefined, true],
  },
  refused: ['offload'],
});
qdisc(
  'etf',
  allFixed({
    clockid: ['tai', 'realtime'],
    delta: [300, 400],
    deadlineMode: [true, false],
    offload: [undefined, true],
    skipSockCheck: [true, false],
  }),
);
qdisc('fq_pie', {
  samples: {
    limit: [70, 80],
    flows: [64, 128],
    target: [20000, 30000],
    tupdate: [40000, 60000],
    alpha: [3, 4],
    beta: [9, 10],
    quantum: [300, 400],
    memoryLimit: [2 ** 22, 2 ** 23],
    ecn: [true, false],
    ecnProbability: [0.2, 0.3],
    bytemode: [true, false],
    dqRateEstimator: [true, false],
  },
  refused: ['flows'],
});
qdisc('hhf', {
  samples: {
    limit: [70, 80],
    quantum: [300, 400],
    hhLimit: [64, 128],
    resetTimeout: [100000, 200000],
    admitBytes: [5000, 6000],
    evictTimeout: [2e6, 3e6],
    nonHhWeight: [3, 4],
  },
});
qdisc('sfb', {
  samples: {
    limit: [70, 80],
    max: [50, 60],
    target: [30, 35],
    increment: chance,
    decrement: chance,
    rehash: [2e6, 3e6],
    warmup: [100000, 200000],
    penaltyRate: [40, 50],
    penaltyBurst: [60, 70],
  },
});
qdisc('choke', {
  samples: {
    limit: [1000, 2000],
    min: [100, 110],
    max: [300, 400],
    probability: chance,
    ewma: [6, 7],
    scellLog: [12, 13],
    avpkt: [undefined, 500, undefined],
    burst: [undefined, 900, undefined],
    bandwidth: [undefined, '1gbit', undefined],
    ecn: [true, false],
    harddrop: [true, false],
  },
  required: ['limit'],
  refused: ['avpkt'],
  follows: { burst: ['ewma'], bandwidth: ['scellLog'] },
});

const gredQueues = (max) => [
  { vq: 1, prio: 3, limit: 60000, min: 15000, max, probability: 0.1, ewma: 4, scellLog: 12 },
];
qdisc('gred', {
  samples: {
    vqs: [4, 5],
    default: [1, 2],
    grio: [true, false],
    limit: [90000, 50000],
    ecn: [true, false],
    harddrop: [true, false],
    queues: [gredQueues(25000), gredQueues(30000)],
  },
  required: ['vqs'],
  sticky: ['queues'],
});

describe('with its latest schedule', () => {
  // These schedules never start, so each is listed as pending.
  const plain = subjectOf(client, 'qdisc', { dev: 10, parent: 'root', handle: '1:', kind: 'taprio' });
  const get = async () => {
    const { pending, ...others } = await plain.get();
    return { ...others, ...pending };
  };
  const entries = (gateMask) => [{ command: 'set', gateMask, interval: 300 }];
  walked.add(qdiscOptions.taprio);
  walkOptions(
    'taprio',
    { ...plain, get },
    {
      type: qdiscOptions.taprio,
      samples: {
        numTc: [2, 1],
        map: [priomap(1), priomap(0)],
        queues: [queues(2), queues(4)],
        clockid: ['tai', 'realtime'],
        flags: [undefined, ['txtime-assist']],
        txtimeDelay: [undefined, 50],
        entries: [entries(1), entries(2)],
        baseTime: ['9000000000000000001', '9000000000000000002'],
        cycleTime: [500, 600],
        cycleTimeExtension: [7, 8],
        preemptible: [undefined, [1]],
      },
      required: ['queues', 'clockid', 'entries', 'baseTime'],
      refused: ['numTc', 'map', 'queues', 'clockid', 'flags', 'txtimeDelay', 'preemptible'],
      untested: { pending: 'it needs a schedule that runs', maxSdu: 'it is listed only for a schedule that runs' },
    },
  );
});

test('every kind that has options is walked', () => {
  const optionless = ['noqueue', 'pfifo_fast', 'qfq', 'blackhole', 'teql0'].map((kind) => qdiscOptions[kind]);
  const kinds = [...Object.entries(qdiscOptions), ...Object.entries(classOptions)];
  expect(kinds.filter(([, type]) => !walked.has(type) && !optionless.includes(type))).toEqual([]);
});
