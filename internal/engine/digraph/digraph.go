// Package digraph gives gonum's graph algorithms a graph that is only a function
// from each vertex to its successors.
package digraph

import (
	"slices"

	"gonum.org/v1/gonum/graph"
	"gonum.org/v1/gonum/graph/flow"
	"gonum.org/v1/gonum/graph/iterator"
	"gonum.org/v1/gonum/graph/simple"
	"gonum.org/v1/gonum/graph/topo"
)

// StrongComponents returns the strongly connected components that can be reached
// from some vertices, each after those that it leads to. The result depends only
// on the order of roots and of each vertex's successors.
func StrongComponents(roots []int, successors func(int) []int) [][]int {
	var components [][]int
	for _, nodes := range topo.TarjanSCC(implicit{roots: roots, successors: successors}) {
		component := make([]int, len(nodes))
		for i, node := range nodes {
			component[i] = int(node.ID())
		}
		slices.Reverse(component) // into the order of discovery
		components = append(components, component)
	}
	return components
}

// implicit has the two methods that the searches call. They start from each of
// Nodes in turn, and find the other vertices through From.
type implicit struct {
	graph.Directed
	roots      []int
	successors func(int) []int
}

func (g implicit) Nodes() graph.Nodes        { return nodesOf(g.roots) }
func (g implicit) From(id int64) graph.Nodes { return nodesOf(g.successors(int(id))) }

func nodesOf(vertices []int) graph.Nodes {
	nodes := make([]graph.Node, len(vertices))
	for i, vertex := range vertices {
		nodes[i] = simple.Node(vertex)
	}
	return iterator.NewOrderedNodes(nodes)
}

// Dominators returns a function that gives a vertex's immediate dominator: the
// nearest other vertex on every path to it from root. For root it gives root.
func Dominators(root int, successors func(int) []int) func(int) int {
	tree := flow.Dominators(simple.Node(root), implicit{successors: successors})
	return func(vertex int) int {
		if dominator := tree.DominatorOf(int64(vertex)); dominator != nil {
			return int(dominator.ID())
		}
		return root
	}
}
