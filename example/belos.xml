<ParameterList name="Linear Solve">
  <Parameter name="Solver" type="string" value="Block Cimmino"/>
  <ParameterList name="Block Cimmino">
    <Parameter name="Convergence Tolerance" type="double" value="1e-9"/>
    <Parameter name="Maximum Iterations" type="int" value="500"/>
    <!-- Belos::FinalSummary -->
    <Parameter name="Verbosity" type="int" value="8"/>
    <ParameterList name="Partition">
      <Parameter name="Number of Blocks" type="int" value="4"/>
    </ParameterList>
  </ParameterList>
</ParameterList>
