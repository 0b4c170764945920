'use strict';

const { compareClasses, compareQdiscs, of } = require('./compare');

function specialisedCases() {
  const [ets, taprio, cbs, etf, fqPie] = ['ets', 'taprio', 'cbs', 'etf', 'fq_pie'].map(of);
  const [gred, choke, sfb, hhf, skbprio] = ['gred', 'choke', 'sfb', 'hhf', 'skbprio'].map(of);
  const mapping = 'num_tc 2 map 1 0 1 queues 2@0 6@2';
  const queues = [
    { count: 2, offset: 0 },
    { count: 6, offset: 2 },
  ];
  // So far ahead that the schedule stays pending, and odd, so that a number could not hold it.
  const baseTime = '9000000000000000001';
  return [
    ets('bands 2', { bands: 2 }, { bands: 2, strict: 0, quanta: [1514, 1514], priomap: new Array(16).fill(1) }),
    ets(
      'strict 2 quanta 3000 2048 priomap 0 1 2',
      { strict: 2, quanta: [3000, '2kb'], priomap: [0, 1, 2] },
      { bands: 4, strict: 2, quanta: [3000, 2048] },
    ),
    taprio(
      `${mapping} base-time ${baseTime} sched-entry S 1 300000 sched-entry S 3 200500 clockid CLOCK_MONOTONIC`,
      {
        ...{ map: [1, 0, 1], queues, baseTime, clockid: 'monotonic' },
        entries: [
          { gateMask: 1, interval: '300us' },
          { gateMask: 3, interval: 200.5 },
        ],
      },
      { numTc: 2, queues, clockid: 'monotonic', flags: [], pending: { baseTime, cycleTime: 500.5 } },
    ),
    taprio(
      `${mapping} sched-entry S 2 300000 cycle-time 400000 cycle-time-extension 7000 flags 1 txtime-delay 50000 ` +
        'clockid CLOCK_TAI',
      {
        ...{ map: [1, 0, 1], queues, clockid: 'tai', flags: ['txtime-assist'], txtimeDelay: 50 },
        ...{ entries: [{ gateMask: 2, interval: 300 }], cycleTime: 400, cycleTimeExtension: 7 },
      },
      { entries: [{ command: 'set', gateMask: 2, interval: 300 }], baseTime: '0', cycleTime: 400, txtimeDelay: 50 },
    ),
    cbs('', undefined, { idleSlope: 0, offload: false }),
    cbs(
      'idleslope 20000 sendslope -980000 hicredit 30 locredit -1470',
      { idleSlope: '20mbit', sendSlope: '-980mbit', hiCredit: 30, loCredit: -1470 },
      { idleSlope: 2.5e6, sendSlope: -122.5e6, hiCredit: 30, loCredit: -1470 },
    ),
    etf('clockid CLOCK_TAI', undefined, { clockid: 'tai', delta: 0 }),
    etf('clockid CLOCK_TAI delta 300500 deadline_mode', { delta: 300.5, deadlineMode: true, skipSockCheck: false }),
    etf('clockid CLOCK_TAI skip_sock_check', { skipSockCheck: true }),
    fqPie('', undefined, { limit: 10240, flows: 1024, target: 15000, ecnProbability: 0.1 }),
    fqPie(
      'limit 99 flows 64 target 7ms tupdate 20ms alpha 3 beta 9 quantum 300 memory_limit 4194304 ecn ecn_prob 29 ' +
        'bytemode dq_rate_estimator',
      {
        ...{ limit: 99, flows: 64, target: 7000, tupdate: 20000, alpha: 3, beta: 9, quantum: 300 },
        ...{ memoryLimit: 2 ** 22, ecn: true, ecnProbability: 0.29, bytemode: true, dqRateEstimator: true },
      },
    ),
    gred('setup vqs 4 default 0', { vqs: 4 }, { vqs: 4, default: 0, grio: false, queues: [] }),
    gred('setup vqs 16 default 3 grio limit 9000 ecn harddrop', {
      ...{ vqs: 16, default: 3, grio: true, limit: 9000, ecn: true, harddrop: true },
    }),
    choke('limit 1000 bandwidth 10mbit', { limit: 1000 }, { min: 83, max: 250, ewma: 6, probability: 0.02 }),
    choke(
      'limit 1000 bandwidth 1gbit min 100 max 300 burst 120 avpkt 500 probability 0.1 ecn',
      { limit: 1000, bandwidth: '1gbit', min: 100, max: 300, burst: 120, avpkt: 500, probability: 0.1, ecn: true },
      { min: 100, max: 300, ewma: 5, probability: 0.1, ecn: true },
    ),
    sfb('', undefined, { rehash: 600e6, warmup: 60e6, max: 25, target: 20, increment: 0.0005, decrement: 0.00005 }),
    sfb('max 32', { max: 32 }),
    sfb('target 30', { target: 30 }),
    sfb('rehash 2000 db 100 limit 70 increment 0.1 decrement 0.02 penalty_rate 40 penalty_burst 64', {
      ...{ rehash: 2e6, warmup: 1e5, limit: 70, increment: 0.1, decrement: 0.02, penaltyRate: 40, penaltyBurst: 64 },
    }),
    hhf('', undefined, { limit: 1000, hhLimit: 2048 }),
    hhf('limit 70 quantum 9000 hh_limit 64 reset_timeout 100ms admit_bytes 5000 evict_timeout 2s non_hh_weight 5', {
      ...{ limit: 70, quantum: 9000, hhLimit: 64, resetTimeout: 1e5, admitBytes: 5000, evictTimeout: 2e6 },
      nonHhWeight: 5,
    }),
    skbprio('', undefined, { limit: 64 }),
    skbprio('limit 0', { limit: 0 }),
    of('multiq')('', undefined, { maxBands: 8 }),
    of('plug')('limit 9000', { limit: 9000 }, null),
    of('qfq')(''),
    of('blackhole')(''),
  ];
}

describe('qdiscs agree with tc', () => {
  const kinds = ['prio', 'sfq', 'red', 'codel', 'fq_codel', 'fq', 'pie', 'cake', 'netem'];
  const [prio, sfq, red, codel, fqCodel, fq, pie, cake, netem] = kinds.map(of);
  const queues = [
    { count: 2, offset: 0 },
    { count: 6, offset: 2 },
  ];
  compareQdiscs([
    prio('', undefined, { bands: 3 }),
    prio(
      'bands 4 priomap 3 3 0',
      { bands: 4, priomap: [3, 3, 0] },
      { priomap: [3, 3, 0, 2, 1, 2, 0, 0, 1, 1, 1, 1, 1, 1, 1, 1] },
    ),
    of('mqprio')(
      'num_tc 2 map 0 1 1 queues 2@0 6@2 hw 0',
      { map: [0, 1, 1], queues, hw: 0 },
      { numTc: 2, queues, hw: 0 },
    ),
    of('hfsc')('default 1a', { default: '1:1a' }, { default: 26 }),
    of('drr')(''),
    sfq('', undefined, { limit: 127, divisor: 1024, perturb: 0 }),
    sfq('limit 500 quantum 3000 perturb 10 divisor 256 flows 64 depth 20 headdrop', {
      ...{ limit: 500, quantum: 3000, perturb: 10, divisor: 256, flows: 64, depth: 20, headdrop: true },
    }),
    sfq(
      'redflowlimit 100000',
      { red: { limit: 100000 } },
      { red: { min: 8333, max: 25000, ewma: 3, probability: 0.02 } },
    ),
    sfq(
      'redflowlimit 100000 min 8000 max 60000 avpkt 500 burst 40 probability 0.2 ecn harddrop',
      {
        red: {
          limit: 100000,
          min: 8000,
          max: 60000,
          avpkt: 500,
          burst: 40,
          probability: '20%',
          ecn: true,
          harddrop: true,
        },
      },
      { red: { min: 8000, max: 60000, probability: 0.2, ecn: true, harddrop: true } },
    ),
    red(
      'limit 400000 avpkt 1000',
      { limit: 400000 },
      { min: 33333, max: 100000, ewma: 5, scellLog: 15, probability: 0.02 },
    ),
    red(
      'limit 400000 min 30000 max 90000 avpkt 1500 burst 55 bandwidth 100mbit probability 0.1 ecn harddrop',
      {
        limit: 400000,
        min: 30000,
        max: 90000,
        avpkt: 1500,
        burst: 55,
        bandwidth: '100mbit',
        probability: 0.1,
        ecn: true,
        harddrop: true,
      },
      { min: 30000, max: 90000, probability: 0.1, ecn: true, harddrop: true, adaptive: false },
    ),
    // At the lowest probability, so that it has nothing to adapt.
    red('limit 400000 avpkt 1000 probability 0.005 adaptive', { limit: 400000, probability: 0.005, adaptive: true }),
    red('limit 400000 avpkt 1000 ecn nodrop', { limit: 400000, ecn: true, nodrop: true }),
    red('limit 400000 avpkt 1000 qevent early_drop block 10 qevent mark block 11', {
      limit: 400000,
      earlyDropBlock: 10,
      markBlock: 11,
    }),
    codel('', undefined, { target: 5000, interval: 100000, ecn: false }),
    codel('limit 50 target 3ms interval 40ms ecn ce_threshold 2ms', {
      limit: 50,
      target: 3000,
      interval: 40000,
      ecn: true,
      ceThreshold: 2000,
    }),
    fqCodel('', undefined, {
      limit: 10240,
      flows: 1024,
      target: 5000,
      interval: 100000,
      ecn: true,
      memoryLimit: 2 ** 25,
    }),
    fqCodel(
      'limit 99 flows 64 quantum 300 target 7ms interval 1s noecn ce_threshold 1ms ce_threshold_selector 1/3 memory_limit 4mb drop_batch 8',
      {
        ...{ limit: 99, flows: 64, quantum: 300, target: 7000, interval: 1e6, ecn: false, ceThreshold: 1000 },
        ...{ ceThresholdSelector: 1, ceThresholdMask: 3, memoryLimit: 2 ** 22, dropBatch: 8 },
      },
    ),
    fq('', undefined, { limit: 10000, buckets: 1024, maxRate: 0, timerSlack: 10, weights: [589824, 196608, 65536] }),
    fq(
      'limit 500 flow_limit 20 quantum 3000 initial_quantum 9000 maxrate 8mbit buckets 256 nopacing refill_delay 20ms ' +
        'orphan_mask 255 low_rate_threshold 80kbit ce_threshold 4ms timer_slack 5us horizon 2s horizon_cap',
      {
        ...{
          limit: 500,
          flowLimit: 20,
          quantum: 3000,
          initialQuantum: 9000,
          maxRate: 1e6,
          buckets: 256,
          pacing: false,
        },
        ...{ refillDelay: 20000, orphanMask: 255, lowRateThreshold: 10000, ceThreshold: 4000, timerSlack: 5 },
        ...{ horizon: 2e6, horizonDrop: false },
      },
    ),
    pie('', undefined, { target: 15000 }),
    pie('limit 70 target 20ms tupdate 32ms alpha 3 beta 9 ecn bytemode dq_rate_estimator', {
      ...{
        limit: 70,
        target: 20000,
        tupdate: 32000,
        alpha: 3,
        beta: 9,
        ecn: true,
        bytemode: true,
        dqRateEstimator: true,
      },
    }),
    cake('', undefined, { bandwidth: 0, diffserv: 'diffserv3', flowMode: 'triple-isolate', raw: true }),
    cake(
      'bandwidth 40gbit diffserv4 dual-srchost nat wash ingress ack-filter-aggressive no-split-gso overhead -4 ptm mpu 64 memlimit 8mb fwmark 0xff',
      {
        ...{ bandwidth: 5e9, diffserv: 'diffserv4', flowMode: 'dual-srchost', nat: true, wash: true, ingress: true },
        ...{
          ackFilter: 'aggressive',
          splitGso: false,
          overhead: -4,
          atm: 'ptm',
          mpu: 64,
          memoryLimit: 2 ** 23,
          fwmark: 255,
        },
      },
    ),
    cake(
      'rtt 30ms besteffort autorate-ingress',
      { rtt: '30ms', diffserv: 'besteffort', autorate: true },
      { rtt: 30000, target: 1500, autorate: true },
    ),
    netem('', undefined, { limit: 1000, delay: 0, loss: 0, rate: 0 }),
    netem(
      'delay 100ms 10ms 25%',
      { delay: '100ms', jitter: '10ms', delayCorrelation: '25%' },
      { delay: 1e5, jitter: 1e4, delayCorrelation: 0.25 },
    ),
    netem('delay 5ms 1ms distribution normal', { delay: 5000, jitter: 1000, distribution: 'normal' }, { jitter: 1000 }),
    netem('limit 9 loss 0.3% 5% ecn duplicate 1% 2% corrupt 100% 4%', {
      ...{ limit: 9, loss: 0.003, lossCorrelation: 0.05, ecn: true, duplicate: 0.01, duplicateCorrelation: 0.02 },
      ...{ corrupt: 1, corruptCorrelation: 0.04 },
    }),
    netem(
      'delay 1ms reorder 25% 50%',
      { delay: 1000, reorder: 0.25, reorderCorrelation: 0.5 },
      { reorder: 0.25, gap: 1 },
    ),
    netem('delay 1ms reorder 25% gap 5', { delay: 1000, reorder: 0.25, gap: 5 }),
    netem('rate 1mbit -4 48 5', { rate: 125000, packetOverhead: -4, cellSize: 48, cellOverhead: 5 }),
    netem('rate 40gbit', { rate: 5e9 }),
    netem('slot 1ms 2ms packets 3 bytes 1000', { slot: { minDelay: 1000, maxDelay: 2000, packets: 3, bytes: 1000 } }),
    netem(
      'slot distribution pareto 5ms 1ms',
      { slot: { delay: 5000, jitter: 1000 }, slotDistribution: 'pareto' },
      { slot: { delay: 5000, jitter: 1000 } },
    ),
    netem('loss state 1%', { lossState: { p13: 0.01 } }, { lossState: { p13: 0.01, p31: 0.99, p23: 1 } }),
    netem('loss state 1% 2% 3% 4% 5%', { lossState: { p13: 0.01, p31: 0.02, p32: 0.03, p23: 0.04, p14: 0.05 } }),
    netem(
      'loss gemodel 1%',
      { lossGemodel: { p: 0.01 } },
      { lossGemodel: { p: 0.01, r: 0.99, badLoss: 1, goodLoss: 0 } },
    ),
    netem('loss gemodel 1% 10% 70% 0.1%', { lossGemodel: { p: 0.01, r: 0.1, badLoss: 0.7, goodLoss: 0.001 } }),
    ...specialisedCases(),
  ]);
});

describe('qfq classes agree with tc', () => {
  const qfq = of('qfq');
  compareClasses('qfq', [
    qfq('', undefined, { weight: 1, maxPacket: 1514 }),
    qfq('weight 999 maxpkt 9000', { weight: 999, maxPacket: 9000 }),
  ]);
});

describe('hfsc classes agree with tc', () => {
  const hfsc = of('hfsc');
  const curve = { m1: 125000, d: 5000, m2: 250000 };
  compareClasses('hfsc', [
    hfsc('sc m1 1mbit d 5ms m2 2mbit', { sc: { m1: '1mbit', d: '5ms', m2: '2mbit' } }, { rt: curve, ls: curve }),
    hfsc('ls m2 1mbit ul m2 2mbit', { ls: { m2: 125000 }, ul: { m2: 250000 } }),
    hfsc(
      'rt umax 1500 dmax 5ms rate 1mbit',
      { rt: { umax: 1500, dmax: '5ms', rate: '1mbit' } },
      { rt: { m1: 300000, d: 5000 } },
    ),
    hfsc(
      'rt umax 1500 dmax 50ms rate 1mbit',
      { rt: { umax: 1500, dmax: '50ms', rate: '1mbit' } },
      { rt: { m1: 0, d: 38000 } },
    ),
  ]);
});

describe('drr classes agree with tc', () => {
  const drr = of('drr');
  compareClasses('drr', [drr('', undefined, { quantum: 1514 }), drr('quantum 3000', { quantum: 3000 })]);
});
