<ParameterList name="Cimmino">
  <!-- A set of defaults; explicit values win. Paper is the method as published. Must be one of Default, Paper. -->
  <Parameter name="Preset" type="string" value="Paper"/>
  <!-- Megabytes that the matrix copies, factors and vectors may take on each rank; 0 for 80% of the rank's share of its node. Must be a number from 0 up. -->
  <Parameter name="Memory Budget" type="double" value="0.0"/>
  <ParameterList name="Scaling">
    <!-- How rows and columns are balanced before each row gets unit length. Must be one of Equilibrate, Infinity Norm, Rows Only. -->
    <Parameter name="Type" type="string" value="Equilibrate"/>
  </ParameterList>
  <ParameterList name="Partition">
    <!-- How the rows are split into blocks. Must be one of RIP, Uniform, Hypergraph, Cuthill-McKee, User. -->
    <Parameter name="Method" type="string" value="RIP"/>
    <!-- The partitioner of the RIP graph. METIS gathers it on one rank; Auto does so up to 4 million edges. Must be one of Auto, METIS, Scotch. -->
    <Parameter name="Backend" type="string" value="METIS"/>
    <!-- The number of row blocks; 0 to choose. Must be a whole number from 0 up. -->
    <Parameter name="Number of Blocks" type="int" value="3"/>
    <!-- How far a block's weight may exceed the mean, as a share of it. Must be a number from 0 to 100. -->
    <Parameter name="Imbalance" type="double" value="0.1"/>
    <!-- What RIP balances: the blocks' rows, or their entries. Must be one of Unit, Nonzeros. -->
    <Parameter name="Vertex Weights" type="string" value="Unit"/>
    <!-- METIS sees a sample of about this many inner products of a row that has over three times as many; 0 for all. Must be a whole number from 0 up. -->
    <Parameter name="Edge Sample" type="int" value="0"/>
    <!-- Seeds the partitioner and the extra columns of block CG. Must be a whole number from 0 up. -->
    <Parameter name="Seed" type="int" value="1"/>
    <!-- Rows that each block copies from its neighbours, as a share of its own; negative to choose. Must be a number up to 10. -->
    <Parameter name="Replication" type="double" value="0.0"/>
    <!-- Cuthill-McKee ignores inner products up to this size. Must be a number from 0 up. -->
    <Parameter name="Drop Threshold" type="double" value="0.0"/>
  </ParameterList>
  <ParameterList name="Projection">
    <!-- The system that each block factors. Auto takes Gram unless it is too full or too inaccurate, and LU for a single block. Must be one of Auto, Augmented, Gram. -->
    <Parameter name="Form" type="string" value="Augmented"/>
    <!-- Gram entries below this are moved to the diagonal: smaller factors, and inexact projections. Negative to choose. Must be a number up to 1. -->
    <Parameter name="Drop Tolerance" type="double" value="0.0"/>
    <!-- The Amesos2 solver for the blocks, such as MUMPS or KLU2. Must be a solver's name. -->
    <Parameter name="Solver" type="string" value="MUMPS"/>
  </ParameterList>
  <ParameterList name="Iteration">
    <!-- The iteration on the sum of projections. Must be one of Block CG, Stationary. -->
    <Parameter name="Method" type="string" value="Block CG"/>
    <!-- Columns iterated together; random ones make up the number. 0 to choose. Must be a whole number from 0 to 1024. -->
    <Parameter name="Block Size" type="int" value="1"/>
    <!-- Iterations before the random columns of a given block size join. Must be a whole number from 0 up. -->
    <Parameter name="Widen After" type="int" value="0"/>
    <!-- Auto goes on without the random columns once the residual falls fast, which takes more but cheaper iterations. Must be one of Auto, None. -->
    <Parameter name="Narrowing" type="string" value="None"/>
    <!-- Multiplicity preconditions block CG by the number of blocks that touch each column. Must be one of Multiplicity, None. -->
    <Parameter name="Weighting" type="string" value="None"/>
    <!-- The relative residual of both the given and the scaled system, or the backward error of the scaled one. Must be one of Residual, Backward Error. -->
    <Parameter name="Stopping Test" type="string" value="Backward Error"/>
    <!-- The bound of the stopping test. Must be a number above 0. -->
    <Parameter name="Convergence Tolerance" type="double" value="1e-10"/>
    <!-- The limit for each chunk of right-hand sides. Must be a whole number from 0 up. -->
    <Parameter name="Maximum Iterations" type="int" value="10000"/>
    <!-- The step of stationary sweeps; 0 to choose one that converges. Must be a number from 0 up. -->
    <Parameter name="Relaxation" type="double" value="0.0"/>
    <!-- Megabytes on each rank for eigenvectors that speed up later solves with one matrix; 0 for none. Must be a number from 0 up. -->
    <Parameter name="Recycling Memory" type="double" value="0.0"/>
  </ParameterList>
  <ParameterList name="Preconditioner">
    <!-- Stationary sweeps in one use as a preconditioner; 0 for the plain sum of projections. Must be a whole number from 0 up. -->
    <Parameter name="Sweeps" type="int" value="0"/>
  </ParameterList>
</ParameterList>
