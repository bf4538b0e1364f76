package finding

import (
	"fmt"
	"slices"
	"strings"
)

const (
	maxParameters = 6
	noParameter   = -1
)

// An entry is one sentence of the catalogue, with the command to run next.
type entry struct {
	code          Code
	parameters    []declaration
	message, next []piece
}

// A piece is literal text, followed by a parameter unless it is the last.
type piece struct {
	literal   string
	parameter int
	form      form
}

// A form follows a parameter's name after a dot.
type form string

const (
	plain      form = ""
	familyFlag form = "family" // -4 or -6, of an address or prefix
	bareNumber form = "id"     // of a VNI or label
)

// catalogue has every entry.
var catalogue []*entry

func newEntry(code Code, message, next string, parameters ...declaration) *entry {
	e := &entry{code: code, parameters: parameters}
	e.message = e.parse(message)
	e.next = e.parse(next)
	catalogue = append(catalogue, e)
	return e
}

func (e *entry) parse(template string) []piece {
	var pieces []piece
	for rest := template; ; {
		literal, placeholder, found := strings.Cut(rest, "{")
		if !found {
			return append(pieces, piece{literal: literal, parameter: noParameter})
		}
		placeholder, rest, _ = strings.Cut(placeholder, "}")
		name, suffix, _ := strings.Cut(placeholder, ".")
		index := slices.IndexFunc(e.parameters, func(d declaration) bool { return d.name == name })
		if index < 0 || !slices.Contains([]form{plain, familyFlag, bareNumber}, form(suffix)) {
			panic(fmt.Sprintf("the catalogue's entry %q has no parameter {%s}", template, placeholder))
		}
		pieces = append(pieces, piece{literal: literal, parameter: index, form: form(suffix)})
	}
}

// The functions below add an entry with so many parameters, and return the function that makes its faults.
// Of the parameters of one kind, the first is the finding's subject.

func says0(code Code, message, next string) func() Fault {
	e := newEntry(code, message, next)
	return func() Fault { return Fault{entry: e} }
}

func says1[A any](code Code, pa parameter[A], message, next string) func(A) Fault {
	e := newEntry(code, message, next, pa.declaration)
	return func(a A) Fault { return Fault{e, [maxParameters]value{pa.pack(a)}} }
}

func says2[A, B any](code Code, pa parameter[A], pb parameter[B], message, next string) func(A, B) Fault {
	e := newEntry(code, message, next, pa.declaration, pb.declaration)
	return func(a A, b B) Fault { return Fault{e, [maxParameters]value{pa.pack(a), pb.pack(b)}} }
}

func says3[A, B, C any](
	code Code, pa parameter[A], pb parameter[B], pc parameter[C], message, next string,
) func(A, B, C) Fault {
	e := newEntry(code, message, next, pa.declaration, pb.declaration, pc.declaration)
	return func(a A, b B, c C) Fault { return Fault{e, [maxParameters]value{pa.pack(a), pb.pack(b), pc.pack(c)}} }
}

func says4[A, B, C, D any](
	code Code, pa parameter[A], pb parameter[B], pc parameter[C], pd parameter[D], message, next string,
) func(A, B, C, D) Fault {
	e := newEntry(code, message, next, pa.declaration, pb.declaration, pc.declaration, pd.declaration)
	return func(a A, b B, c C, d D) Fault {
		return Fault{e, [maxParameters]value{pa.pack(a), pb.pack(b), pc.pack(c), pd.pack(d)}}
	}
}

func says5[A, B, C, D, E any](
	code Code, pa parameter[A], pb parameter[B], pc parameter[C], pd parameter[D], pe parameter[E], message, next string,
) func(A, B, C, D, E) Fault {
	entry := newEntry(code, message, next, pa.declaration, pb.declaration, pc.declaration, pd.declaration, pe.declaration)
	return func(a A, b B, c C, d D, e E) Fault {
		return Fault{entry, [maxParameters]value{pa.pack(a), pb.pack(b), pc.pack(c), pd.pack(d), pe.pack(e)}}
	}
}

func says6[A, B, C, D, E, F any](
	code Code, pa parameter[A], pb parameter[B], pc parameter[C], pd parameter[D], pe parameter[E], pf parameter[F],
	message, next string,
) func(A, B, C, D, E, F) Fault {
	entry := newEntry(code, message, next,
		pa.declaration, pb.declaration, pc.declaration, pd.declaration, pe.declaration, pf.declaration)
	return func(a A, b B, c C, d D, e E, f F) Fault {
		return Fault{entry, [maxParameters]value{pa.pack(a), pb.pack(b), pc.pack(c), pd.pack(d), pe.pack(e), pf.pack(f)}}
	}
}
