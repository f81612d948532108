// Package readonce finds the read-once form of each answer to a conjunctive
// query, after Roy, Perduca and Tannen, "Faster Query Answering in
// Probabilistic Databases using Read-Once Functions" (ICDT 2011). It knows no
// SQL: a query is atoms over variables whose values are dense integer codes.
//
// Solve is the version that queries run on. It never lists an edge or expands
// the DNF, and works on all answers and components at once, a column at a time:
//
//  1. simplify applies the rules of a safe plan. A hierarchical query ends here.
//  2. eliminate joins what is left, projecting early, and keeps the provenance
//     DAG H in layers. Each ·-node of H is one biclique of the co-table graph.
//  3. expand gives each answer its own rows, by walking down H.
//  4. decompose is CompRO. Row decomposition is union-find over the bicliques.
//     Table decomposition drops the variables that are constant in a component,
//     since an edge of the table-adjacency graph is "+" exactly when its
//     variables are. Each class of components goes back to step 1.
//
// A large unsafe query is first cut into partitions that share no value, which
// go through these steps on all cores. Where it is a star, the components that
// plainly have one shared row are solved before that, by a safe plan.
//
// A component that neither decomposition splits is not read-once. Its part of
// H is recorded as lineage, for package infer.
//
// Every step is an identity of Boolean algebra, so recorded lineage is right
// whatever events the rows carry. Folding probabilities, and the verdict that
// an answer is not read-once, also need the rows to be independent.
//
// CompCoTable and CompRO are the algorithms as published, on explicit edges.
//
// No function here changes its input. A Graph that is passed in must have no
// other writer during the call.
package readonce
