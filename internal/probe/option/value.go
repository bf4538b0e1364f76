package option

import (
	"encoding"
	"encoding/binary"
	"errors"
	"fmt"
	"net/netip"
	"strconv"
	"strings"

	"github.com/lsp-ping/lsp-ping/internal/input"
	"github.com/lsp-ping/lsp-ping/internal/probe"
)

type textual[T any] interface {
	*T
	encoding.TextUnmarshaler
}

func text[T any, P textual[T]](field P, value string) error {
	return field.UnmarshalText([]byte(value))
}

// optional sets a field that may be left out. In an FEC, * leaves it a wildcard.
func optional[T any](field **T, value string, set func(*T, string) error) error {
	if value == "*" {
		*field = nil
		return nil
	}
	*field = new(T)
	return set(*field, value)
}

func address(field *netip.Addr, value string) error {
	parsed, err := input.ParseAddress(value)
	*field = parsed.Unmap()
	return err
}

func addPE(s *probe.Spec, value string) error {
	var pe netip.Addr
	if err := address(&pe, value); err != nil {
		return err
	}
	if s.PE.IsValid() {
		s.MorePEs = append(s.MorePEs, pe)
	} else {
		s.PE = pe
	}
	return nil
}

func addEVI(s *probe.Spec, value string) error {
	if s.EVI != "" {
		s.MoreEVIs = append(s.MoreEVIs, probe.EVIName(value))
	} else {
		s.EVI = probe.EVIName(value)
	}
	return nil
}

func addLabels(s *probe.Spec, value string) error {
	var labels probe.Labels
	err := text(&labels, value)
	s.Labels = append(s.Labels, labels...)
	return err
}

func addOuterFECs(s *probe.Spec, value string) error {
	s.Over = append(s.Over, strings.Split(value, ",")...)
	return nil
}

// tunnelAddress also takes the number as which some routers show an extended tunnel ID.
func tunnelAddress(field *netip.Addr, value string) error {
	var n uint32
	if number(&n, value) != nil {
		return address(field, value)
	}
	*field, _ = netip.AddrFromSlice(binary.BigEndian.AppendUint32(nil, n))
	return nil
}

// digitsOf takes decimal, or hexadecimal after 0x. A leading zero is no octal mark.
func digitsOf(value string) (digits string, base int) {
	digits = strings.ReplaceAll(strings.ToLower(value), "_", "")
	if hex, ok := strings.CutPrefix(digits, "0x"); ok {
		return hex, 16
	}
	return digits, 10
}

func number[T uint8 | uint16 | uint32](field *T, value string) error {
	digits, base := digitsOf(value)
	n, err := strconv.ParseUint(digits, base, 64)
	if err != nil || n > uint64(^T(0)) {
		return fmt.Errorf("%.40q is not a whole number from 0 to %d", value, ^T(0))
	}
	*field = T(n)
	return nil
}

// Zero would select the default in silence.
var errZero = errors.New("must be above 0")

func positive[T int | uint8](field *T, value string) error {
	digits, base := digitsOf(value)
	n, err := strconv.ParseInt(digits, base, 32)
	switch {
	case errors.Is(err, strconv.ErrSyntax):
		return fmt.Errorf("%.40q is not a whole number", value)
	case n <= 0:
		return errZero
	case err != nil || int64(T(n)) != n:
		return fmt.Errorf("%.40s is too large", value)
	}
	*field = T(n)
	return nil
}

// size takes 0 for no padding.
func size(field *int, value string) error {
	if value == "0" {
		*field = 0
		return nil
	}
	return positive(field, value)
}

func duration(field *input.Duration, value string) error {
	if err := field.Set(value); err != nil || *field > 0 {
		return err
	}
	return errZero
}

func boolean(field *bool, value string) error {
	switch strings.ToLower(value) {
	case "true", "t", "1", "yes", "on":
		*field = true
	case "false", "f", "0", "no", "off":
		*field = false
	default:
		return fmt.Errorf("%.40q is neither true nor false", value)
	}
	return nil
}
