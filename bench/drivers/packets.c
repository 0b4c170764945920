// The readers of queued and logged packets on libnetfilter_queue and libnetfilter_log, and the sender for every peer.
// As a reader, its usage and output are those of every driver; see bench/peers.js. `packets send COUNT` sends.
//
// The readers work as the libraries' manuals describe: one receive for each datagram, and one verdict for each packet.
// They have the settings that nlkit has by default, and look at each packet's destination port.
#include <arpa/inet.h>
#include <libnetfilter_log/libnetfilter_log.h>
#include <libnetfilter_queue/libnetfilter_queue.h>
#include <linux/netfilter.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

enum { PORT = 9, NUMBER = 0, RECEIVE_BUFFER = 1 << 26, BATCH_BYTES = 16000 };

static long seen;
static char datagram[1 << 17];

static void check(int is_fine, const char* what) {
  if (is_fine) return;
  perror(what);
  exit(1);
}

static double ms_of(clockid_t clock) {
  struct timespec time;
  clock_gettime(clock, &time);
  return time.tv_sec * 1e3 + time.tv_nsec / 1e6;
}

// A queued packet counts against its socket's send buffer, so the sender waits for the reader and no queue fills.
static void send_packets(long count) {
  const struct sockaddr_in to = {.sin_family = AF_INET, .sin_port = htons(PORT), .sin_addr = {htonl(INADDR_LOOPBACK)}};
  const int fd = socket(AF_INET, SOCK_DGRAM, 0), send_buffer = 1 << 17;
  const char text[64] = {0};
  check(setsockopt(fd, SOL_SOCKET, SO_SNDBUF, &send_buffer, sizeof send_buffer) == 0, "setsockopt");
  check(connect(fd, (const struct sockaddr*)&to, sizeof to) == 0, "connect");
  for (long i = 0; i < count; i++) check(send(fd, text, sizeof text, 0) > 0, "send");
}

static void look_at(const unsigned char* packet, int size) {
  const int at = size >= 20 ? 4 * (packet[0] & 15) : size;
  if (at + 4 <= size && (packet[at + 2] << 8 | packet[at + 3]) == PORT) seen++;
}

static int on_queued(struct nfq_q_handle* queue, struct nfgenmsg*, struct nfq_data* data, void*) {
  unsigned char* packet;
  const int size = nfq_get_payload(data, &packet);
  look_at(packet, size);
  return nfq_set_verdict(queue, ntohl(nfq_get_msg_packet_hdr(data)->packet_id), NF_ACCEPT, 0, NULL);
}

static int on_logged(struct nflog_g_handle*, struct nfgenmsg*, struct nflog_data* data, void*) {
  char* packet;
  const int size = nflog_get_payload(data, &packet);
  look_at((unsigned char*)packet, size);
  return 0;
}

static struct nfq_handle* open_queue(void) {
  struct nfq_handle* handle = nfq_open();
  struct nfq_q_handle* queue = handle ? nfq_create_queue(handle, NUMBER, on_queued, NULL) : NULL;
  check(queue && nfq_set_mode(queue, NFQNL_COPY_PACKET, 0xffff) >= 0, "queue");
  check(nfq_set_queue_flags(queue, NFQA_CFG_F_UID_GID, NFQA_CFG_F_UID_GID) >= 0, "queue flags");
  return handle;
}

static struct nflog_handle* open_log(void) {
  struct nflog_handle* handle = nflog_open();
  struct nflog_g_handle* group = handle ? nflog_bind_group(handle, NUMBER) : NULL;
  check(group && nflog_set_mode(group, NFULNL_COPY_PACKET, 0xffff) >= 0, "group");
  check(nflog_set_nlbufsiz(group, BATCH_BYTES) >= 0 && nflog_set_timeout(group, 1) >= 0, "batching");
  check(nflog_set_flags(group, NFULNL_CFG_F_SEQ) >= 0, "group flags");
  nflog_callback_register(group, on_logged, NULL);
  return handle;
}

static void read_packets(int fd, struct nfq_handle* queue, struct nflog_handle* log, long count) {
  const pid_t sender = fork();
  check(sender >= 0, "fork");
  if (sender == 0) {
    send_packets(count);
    _exit(0);
  }
  for (seen = 0; seen < count;) {
    const int size = recv(fd, datagram, sizeof datagram, 0);
    check(size > 0, "recv");
    if (queue) nfq_handle_packet(queue, datagram, size);
    if (log) nflog_handle_packet(log, datagram, size);
  }
  waitpid(sender, NULL, 0);
}

int main(int argc, char** argv) {
  check(argc >= 3, "usage: packets TASK COUNT REPEATS");
  const long count = atol(argv[2]);
  if (strcmp(argv[1], "send") == 0) {
    send_packets(count);
    return 0;
  }
  const int repeats = argc > 3 ? atoi(argv[3]) : 0, runs = repeats > 0 ? repeats : 1;
  struct nflog_handle* log = strcmp(argv[1], "readLog") == 0 ? open_log() : NULL;
  struct nfq_handle* queue = log ? NULL : open_queue();
  const int fd = log ? nflog_fd(log) : nfq_fd(queue), half = RECEIVE_BUFFER / 2;
  if (setsockopt(fd, SOL_SOCKET, SO_RCVBUFFORCE, &half, sizeof half) != 0) {
    setsockopt(fd, SOL_SOCKET, SO_RCVBUF, &half, sizeof half);
  }

  for (int i = 0; i < repeats; i++) read_packets(fd, queue, log, count);
  const double start = ms_of(CLOCK_MONOTONIC), cpu = ms_of(CLOCK_PROCESS_CPUTIME_ID);
  for (int i = 0; i < runs; i++) read_packets(fd, queue, log, count);
  printf("{\"ms\":%f,\"cpu\":%f,\"count\":%ld}\n", (ms_of(CLOCK_MONOTONIC) - start) / runs,
         (ms_of(CLOCK_PROCESS_CPUTIME_ID) - cpu) / runs, seen);
}
