/* The yardstick for the responder: sends each UDP datagram on a port back, in batches, and does nothing else. */
#define _GNU_SOURCE
#include <netinet/in.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/socket.h>

enum { batch = 32, room = 2048 };

int main(int argc, char **argv) {
	static char data[batch][room];
	struct sockaddr_in peers[batch], local = {.sin_family = AF_INET};
	struct iovec vectors[batch];
	struct mmsghdr messages[batch];
	int fd = socket(AF_INET, SOCK_DGRAM, 0), buffer = 4 << 20;

	if (argc != 2)
		return 2;
	local.sin_port = htons(atoi(argv[1]));
	setsockopt(fd, SOL_SOCKET, SO_RCVBUFFORCE, &buffer, sizeof buffer);
	if (bind(fd, (struct sockaddr *)&local, sizeof local) < 0) {
		perror("bind");
		return 1;
	}
	for (;;) {
		for (int i = 0; i < batch; i++) {
			vectors[i] = (struct iovec){data[i], room};
			messages[i].msg_hdr = (struct msghdr){.msg_name = &peers[i], .msg_namelen = sizeof peers[i], .msg_iov = &vectors[i], .msg_iovlen = 1};
		}
		int n = recvmmsg(fd, messages, batch, MSG_WAITFORONE, NULL);
		for (int i = 0; i < n; i++)
			vectors[i].iov_len = messages[i].msg_len;
		if (n > 0)
			sendmmsg(fd, messages, n, 0);
	}
}
