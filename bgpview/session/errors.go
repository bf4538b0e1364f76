package session

import (
	"errors"
	"fmt"
	"io"
	"os"
	"syscall"

	"github.com/lsp-ping/lsp-ping/bgpview/message"
)

var errPeerRestarted = errors.New("the peer restarted and opened a new connection")

// receivedError is a NOTIFICATION from the peer. Any other error that wraps a
// Notification is one to send.
type receivedError struct{ notification *message.Notification }

func (e receivedError) Error() string { return "the peer sent: " + e.notification.Error() }

func (e receivedError) Unwrap() error { return e.notification }

// toSend returns the NOTIFICATION that a cause of closing calls for, or nil.
func toSend(cause error) *message.Notification {
	var notification *message.Notification
	if errors.As(cause, new(receivedError)) || !errors.As(cause, &notification) {
		return nil
	}
	return notification
}

func cease(subcode uint8, detail string) *message.Notification {
	return &message.Notification{Code: message.CodeCease, Subcode: subcode, Detail: detail}
}

// notificationFor makes sure that a handler's error is told to the peer.
func notificationFor(cause error) error {
	switch {
	case cause == nil:
		return cease(message.CeaseReset, "")
	case toSend(cause) != nil:
		return cause
	}
	return &message.Notification{Code: message.CodeUpdate, Detail: cause.Error()}
}

// unexpected names a message that the state does not allow (RFC 6608).
func unexpected(m message.Message, state State) error {
	if notification, ok := m.(*message.Notification); ok {
		kept := *notification
		kept.Data = append([]byte(nil), kept.Data...)
		return receivedError{&kept}
	}
	return &message.Notification{Code: message.CodeStateMachine, Subcode: uint8(state-OpenSent) + 1}
}

// describe says in plain words why a connection ended in that state.
func (s *settings) describe(err error, state State) string {
	closed := errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) ||
		errors.Is(err, syscall.ECONNRESET) || errors.Is(err, syscall.EPIPE)
	switch {
	case toSend(err) != nil:
		return "we sent: " + err.Error()
	case closed && state < OpenConfirm:
		return "the peer closed the connection without an OPEN: it may not have this speaker as a neighbor, or have no address family active for it"
	case closed:
		return "the peer closed the connection"
	case errors.Is(err, syscall.ECONNREFUSED):
		return fmt.Sprintf("connection refused: no BGP daemon listens on %v port %d", s.Address, s.Port)
	case errors.Is(err, syscall.EADDRNOTAVAIL) && s.LocalAddress.IsValid():
		return fmt.Sprintf("the local address %v is not an address of this host", s.LocalAddress)
	case errors.Is(err, syscall.ENETUNREACH), errors.Is(err, syscall.EHOSTUNREACH):
		return fmt.Sprintf("no route to %v", s.Address)
	case state == Connect && os.IsTimeout(err):
		return fmt.Sprintf("no answer from %v port %d: it is down or filtered, or the TCP MD5 passwords differ", s.Address, s.Port)
	}
	return err.Error()
}

func isCollision(err error) bool {
	var n *message.Notification
	return errors.As(err, &n) && n.Code == message.CodeCease && n.Subcode == message.CeaseCollision
}
