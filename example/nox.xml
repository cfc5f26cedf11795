<ParameterList name="Stratimikos">
  <Parameter name="Linear Solver Type" type="string" value="Belos"/>
  <Parameter name="Preconditioner Type" type="string" value="Block Cimmino"/>
  <ParameterList name="Preconditioner Types">
    <ParameterList name="Block Cimmino">
      <Parameter name="Memory Budget" type="double" value="100"/>
    </ParameterList>
  </ParameterList>
</ParameterList>
