package upa

import (
	"errors"
	"fmt"
	"net/netip"
	"time"

	"github.com/lsp-ping/lsp-ping/bgpview/internal/speaker"
	"github.com/lsp-ping/lsp-ping/bgpview/message"
)

// Aggregate returns the aggregate that an own UPA for prefix would name: the
// longest BGP route around it. Without one it fails.
func (t *Table) Aggregate(prefix netip.Prefix) (netip.Prefix, error) {
	if aggregate, ok := aggregateOf(prefix, t.ordinary(prefix)); ok {
		return aggregate.Prefix, nil
	}
	return netip.Prefix{}, fmt.Errorf("a UPA needs a covering aggregate, and no BGP route other than a default route covers %s", prefix)
}

// Originate declares a prefix unreachable since the given time. The UPA is
// advertised whenever it is valid, so never without an aggregate (section 4.1).
func (t *Table) Originate(prefix netip.Prefix, since time.Time) error {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.config.ASN == 0 || !t.config.RouterID.Is4() {
		return errors.New("a UPA needs this speaker's AS number and router ID")
	}
	if !prefix.IsValid() || prefix != prefix.Masked() {
		return fmt.Errorf("%s is not a prefix without host bits", prefix)
	}
	t.remove(prefix, (*path).Local)
	t.add(prefix, &path{Path: speaker.Path{Attributes: &message.Attributes{Origin: message.OriginIncomplete}}, form: Attribute, received: since})
	return nil
}

// Own returns this speaker's UPA for a prefix, if it has one.
func (t *Table) Own(prefix netip.Prefix) (Route, bool) {
	t.mu.Lock()
	defer t.mu.Unlock()
	for _, route := range t.judge(prefix) {
		if !route.Peer.IsValid() {
			return route, true
		}
	}
	return Route{}, false
}

// Withdraw ends the own UPA for a prefix, if there is one.
func (t *Table) Withdraw(prefix netip.Prefix) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.remove(prefix, (*path).Local)
}
