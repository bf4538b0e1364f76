package doctor

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net"
	"net/netip"
	"os"
	"syscall"

	"github.com/lsp-ping/lsp-ping/internal/agent/config"
)

// examineHost looks for what would keep an agent from starting here.
func examineHost(ctx context.Context, cfg *config.Config) []Check {
	var checks []Check
	try := func(key, flags string, port uint16, socket io.Closer, err error) {
		if err == nil {
			_ = socket.Close()
			return
		}
		check := Check{Status: Fail, Code: PortUnusable, Message: fmt.Sprintf("%s: %v", key, err), Fix: "change " + key}
		switch {
		case errors.Is(err, syscall.EADDRINUSE):
			check.Message = fmt.Sprintf("%s: port %d is in use", key, port)
			check.Fix = fmt.Sprintf("stop the program that ss %s 'sport = :%d' names, or change %s", flags, port, key)
		case errors.Is(err, fs.ErrPermission):
			check.Status, check.Code = Warn, CapabilityMissing
			check.Fix = "a port below 1024 needs CAP_NET_BIND_SERVICE: see deployment.md"
		}
		checks = append(checks, check)
	}
	var listener net.ListenConfig
	udp, err := listener.ListenPacket(ctx, "udp", fmt.Sprintf(":%d", cfg.Responder.Port))
	try("responder.port", "-ulpn", cfg.Responder.Port, udp, err)
	tryTCP := func(key string, endpoint netip.AddrPort) {
		if endpoint.IsValid() {
			tcp, err := listener.Listen(ctx, "tcp", endpoint.String())
			try(key, "-tlpn", endpoint.Port(), tcp, err)
		}
	}
	tryTCP("api.listen", cfg.API.Listen)
	tryTCP("bgp.listen", cfg.BGP.Listen)
	if self, err := readProcess(os.Getpid()); err == nil && !self.holds(capNetRaw) {
		checks = append(checks, Check{
			Status: Warn, Code: CapabilityMissing, Message: "an agent started by this user would lack CAP_NET_RAW", Fix: grantNetRaw,
		})
	}
	return checks
}
