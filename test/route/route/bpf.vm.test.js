'use strict';

const { compileC, ip, run } = require('../../support');
const { useNetwork } = require('../network');

const net = useNetwork({ shared: true });
const [dst, dst6] = ['198.51.100.0/24', '2001:db8:1::/48'];

// Loads two programs that pass every packet, pins them in a folder, and runs a command with them as descriptors 8 and 9.
const SOURCE = `
  #include <linux/bpf.h>
  #include <sys/mount.h>
  #include <sys/syscall.h>
  #include <unistd.h>
  static int load(int type, int fd, const char* path) {
    struct bpf_insn code[] = {{.code = BPF_ALU64 | BPF_MOV | BPF_K, .imm = BPF_OK}, {.code = BPF_JMP | BPF_EXIT}};
    static union bpf_attr program, pin;
    program.prog_type = type;
    program.insn_cnt = 2;
    program.insns = (unsigned long)code;
    program.license = (unsigned long)"MIT";
    pin.pathname = (unsigned long)path;
    pin.bpf_fd = fd;
    if (dup2(syscall(SYS_bpf, BPF_PROG_LOAD, &program, sizeof program), fd) < 0) return -1;
    return syscall(SYS_bpf, BPF_OBJ_PIN, &pin, sizeof pin);
  }
  int main(int argc, char** argv) {
    if (argc < 3 || mount("bpf", argv[1], "bpf", 0, 0) || chdir(argv[1])) return 1;
    if (load(BPF_PROG_TYPE_LWT_XMIT, 8, "xmit") || load(BPF_PROG_TYPE_LWT_SEG6LOCAL, 9, "end")) return 1;
    return execvp(argv[2], argv + 2);
  }`;

const shown = () => [ip(`route show ${dst}`), ip(`-6 route show ${dst6}`)];
const listed = async () => [...(await net.client.route.list({ dst })), ...(await net.client.route.list({ dst: dst6 }))];

test('programs are attached as ip attaches them, listed by name, deleted, and not added without a descriptor', async () => {
  const folder = '/run/programs';
  require('node:fs').mkdirSync(folder);
  const routes = [
    { dst, dev: 'a0', encap: { type: 'bpf', xmit: { fd: 8, name: 'xmit:[*fsobj]' }, headroom: 16 } },
    {
      dst: dst6,
      dev: 'a0',
      encap: { type: 'seg6local', action: 'end.bpf', endpoint: { fd: 9, name: 'end:[*fsobj]' } },
    },
  ];
  const add = `new (require('${require.resolve('nlkit')}').Rtnetlink)().route.addMany(${JSON.stringify(routes)})`;
  run(compileC(SOURCE), [folder, process.execPath, '-e', add]);
  const [ours, saved] = [shown(), await listed()];
  expect(saved.map(({ encap }) => encap)).toEqual([
    { type: 'bpf', xmit: { name: 'xmit:[*fsobj]' } },
    { type: 'seg6local', action: 'end.bpf', endpoint: { id: expect.any(Number), name: 'end:[*fsobj]' } },
  ]);

  await net.client.route.delMany(saved);
  expect(await listed()).toEqual([]);
  for (const route of saved) await expect(net.client.route.add(route)).rejects.toThrow(/needs 'fd'/);

  ip(`route add ${dst} encap bpf xmit pinned ${folder}/xmit headroom 16 dev a0`);
  ip(`-6 route add ${dst6} encap seg6local action End.BPF endpoint pinned ${folder}/end dev a0`);
  expect([shown(), await listed()]).toEqual([ours, saved]);
});
