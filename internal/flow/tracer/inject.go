package tracer

import (
	"errors"
	"fmt"
	"os"
	"strings"

	"github.com/vishvananda/netlink"
	"github.com/vishvananda/netlink/nl"
	"golang.org/x/sys/unix"

	"github.com/lsp-ping/lsp-ping/evpn"
)

// tapPrefix is followed by a number that the kernel picks.
const tapPrefix = "lsp-ping"

// IsInjector reports whether a device is a tracer's own.
func IsInjector(name string) bool { return strings.HasPrefix(name, tapPrefix) }

// An injector is a tap whose frames come in on a port, ahead of the port's own
// filters. It is not persistent: it goes when its descriptor is closed.
type injector struct{ file *os.File }

func openInjector(port netlink.Link) (injector, error) {
	file, name, err := openTap()
	if err != nil {
		return injector{}, missing(featureTap, err)
	}
	if err := redirect(name, port); err != nil {
		return injector{}, errors.Join(err, file.Close())
	}
	return injector{file: file}, nil
}

func (i injector) send(frame []byte) error {
	_, err := i.file.Write(frame)
	return err
}

func (i injector) close() { _ = i.file.Close() }

func openTap() (*os.File, string, error) {
	request, err := unix.NewIfreq(tapPrefix + "%d")
	if err != nil {
		return nil, "", err
	}
	fd, err := unix.Open("/dev/net/tun", unix.O_RDWR|unix.O_CLOEXEC, 0)
	if err != nil {
		return nil, "", fmt.Errorf("/dev/net/tun: %w", err)
	}
	request.SetUint16(unix.IFF_TAP | unix.IFF_NO_PI)
	if err := unix.IoctlIfreq(fd, unix.TUNSETIFF, request); err != nil {
		return nil, "", errors.Join(err, unix.Close(fd))
	}
	return os.NewFile(uintptr(fd), request.Name()), request.Name(), nil
}

func redirect(tapName string, port netlink.Link) error {
	tap, err := netlink.LinkByName(tapName)
	if err != nil {
		return err
	}
	// The kernel decides on the tap whether a frame is addressed to this host.
	if mac := port.Attrs().HardwareAddr; len(mac) == len(evpn.MAC{}) {
		if err := netlink.LinkSetHardwareAddr(tap, mac); err != nil {
			return fmt.Errorf("giving the tap the MAC of %s: %w", port.Attrs().Name, err)
		}
	}
	// The tap needs no link-local address and route. This fails where IPv6 is off.
	const noAddress = 1
	_ = netlink.LinkSetIP6AddrGenMode(tap, noAddress)

	ingress := netlink.QdiscAttrs{LinkIndex: tap.Attrs().Index, Parent: netlink.HANDLE_INGRESS}
	if err := netlink.QdiscAdd(&netlink.Ingress{QdiscAttrs: ingress}); err != nil {
		return missing(featureIngressQdisc, err)
	}
	toPort := netlink.NewMirredAction(port.Attrs().Index)
	toPort.MirredAction = netlink.TCA_INGRESS_REDIR
	err = netlink.FilterAdd(&netlink.U32{
		FilterAttrs: netlink.FilterAttrs{LinkIndex: ingress.LinkIndex, Parent: netlink.HANDLE_MIN_INGRESS, Protocol: unix.ETH_P_ALL},
		Sel:         &netlink.TcU32Sel{Flags: nl.TC_U32_TERMINAL, Keys: []netlink.TcU32Key{{}}},
		Actions:     []netlink.Action{toPort},
	})
	if err != nil {
		return missing(featureRedirect, err)
	}
	return netlink.LinkSetUp(tap)
}
