package digraph

import (
	"reflect"
	"testing"
)

func TestComponentsComeAfterThoseThatTheyLeadTo(t *testing.T) {
	successors := [][]int{0: {1, 4}, 1: {2}, 2: {1, 3}, 3: {}, 4: {4, 3}, 5: {0}}
	got := StrongComponents([]int{0, 3}, func(v int) []int { return successors[v] })
	if want := [][]int{{3}, {1, 2}, {4}, {0}}; !reflect.DeepEqual(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}
