package command_test

import (
	"testing"

	"github.com/nines/nines/internal/testutil/peers"
)

func TestMain(m *testing.M) {
	peers.Overlap(6)
	m.Run()
}
