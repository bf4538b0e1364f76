package config

import (
	"reflect"

	"github.com/lsp-ping/lsp-ping/internal/fleet/trust"
)

// DefaultFleetPort is where the members of a fleet listen.
const DefaultFleetPort = 9504

// Fleet lets the agents that hold one key ask each other.
type Fleet struct {
	KeyFile string `yaml:"key_file"` // empty for no fleet
	Port    uint16 `yaml:"port" min:"1"`

	Key *trust.Key `yaml:"-"`
}

// History says where the agent keeps its events.
type History struct {
	File string `yaml:"file"` // empty for one beside the state file
}

// loadFleetKey accepts a key that has expired: that must not keep the agent from answering echo requests.
func (d *decoder) loadFleetKey(fleet *Fleet) {
	if fleet.KeyFile == "" {
		return
	}
	key, err := trust.Read(fleet.KeyFile)
	if err != nil {
		d.failf("fleet.key_file", "%w", err)
	}
	fleet.Key = key
}

// ByKey returns the numbers under their keys in the file.
func (c CodePoints) ByKey() map[string]int {
	numbers := map[string]int{}
	section := reflect.ValueOf(c)
	for _, k := range keysOf(section.Type()) {
		if field := section.FieldByIndex(k.field.Index); field.CanUint() {
			numbers[k.name] = int(field.Uint())
		}
	}
	return numbers
}
