/* generator NETNS REQUESTS SIZE FIRST SOURCE SOURCE_PORT DESTINATION PORT SECONDS
 *
 * Keeps a window of requests under way, and prints the replies, those with return code 3, and the seconds.
 * It sends from the namespace NETNS, one hop nearer to the responder, and receives in its own. So a request
 * costs it less than a reply costs the other side, and it can saturate even a bare reflector. */
#define _GNU_SOURCE
#include <arpa/inet.h>
#include <fcntl.h>
#include <sched.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/socket.h>
#include <time.h>
#include <unistd.h>

enum { batch = 32, window = 16 * batch, head = 8, return_code = 6, egress = 3 };
static const double stall = 0.05;

static void check(int ok, const char *what) {
	if (!ok) {
		perror(what);
		exit(1);
	}
}

static double now(void) {
	struct timespec t;
	clock_gettime(CLOCK_MONOTONIC, &t);
	return t.tv_sec + t.tv_nsec / 1e9;
}

static struct sockaddr_in endpoint(char **address_and_port) {
	return (struct sockaddr_in){AF_INET, htons(atoi(address_and_port[1])), {inet_addr(address_and_port[0])}};
}

static int bound_to(struct sockaddr_in local) {
	int fd = socket(AF_INET, SOCK_DGRAM, 0), on = 1, buffer = 4 << 20;
	setsockopt(fd, SOL_IP, IP_TRANSPARENT, &on, sizeof on);
	setsockopt(fd, SOL_SOCKET, SO_RCVBUFFORCE, &buffer, sizeof buffer);
	setsockopt(fd, SOL_SOCKET, SO_SNDBUFFORCE, &buffer, sizeof buffer);
	check(bind(fd, (struct sockaddr *)&local, sizeof local) == 0, "bind");
	return fd;
}

int main(int argc, char **argv) {
	check(argc == 10, "arguments");
	int file = open(argv[2], O_RDONLY);
	long size = atol(argv[3]), next = atol(argv[4]), count = lseek(file, 0, SEEK_END) / size;
	char *requests = mmap(NULL, count * size, PROT_READ, MAP_PRIVATE | MAP_POPULATE, file, 0);
	check(requests != MAP_FAILED, argv[2]);

	struct sockaddr_in source = endpoint(argv + 5), destination = endpoint(argv + 7);
	int in = bound_to(source);
	check(setns(open(argv[1], O_RDONLY), CLONE_NEWNET) == 0, argv[1]);
	int out = bound_to(source);
	check(connect(out, (struct sockaddr *)&destination, sizeof destination) == 0, "connect");

	char heads[batch][head];
	struct iovec to_send[batch], to_fill[batch];
	struct mmsghdr sending[batch], receiving[batch];
	for (int i = 0; i < batch; i++) {
		to_fill[i] = (struct iovec){heads[i], head};
		sending[i].msg_hdr = (struct msghdr){.msg_iov = &to_send[i], .msg_iovlen = 1};
		receiving[i].msg_hdr = (struct msghdr){.msg_iov = &to_fill[i], .msg_iovlen = 1};
	}

	long under_way = 0, replies = 0, verified = 0;
	double start = now(), heard = start, end = start + atof(argv[9]);
	while (now() < end) {
		if (under_way <= window - batch) {
			for (int i = 0; i < batch; i++)
				to_send[i] = (struct iovec){requests + next++ % count * size, size};
			int sent = sendmmsg(out, sending, batch, 0);
			under_way += sent > 0 ? sent : 0;
		} else {
			usleep(100); /* the other side has a long queue, and may want this core */
		}
		for (int n; (n = recvmmsg(in, receiving, batch, MSG_DONTWAIT, NULL)) > 0; heard = now()) {
			for (int i = 0; i < n; i++)
				verified += heads[i][return_code] == egress;
			replies += n;
			under_way -= n;
		}
		if (now() - heard > stall) { /* lost requests must not shrink the window */
			under_way = 0;
			heard = now();
		}
	}
	printf("%ld %ld %f\n", replies, verified, now() - start);
	return 0;
}
