<ParameterList name="Stratimikos">
  <Parameter name="Linear Solver Type" type="string" value="Block Cimmino"/>
  <Parameter name="Preconditioner Type" type="string" value="None"/>
  <ParameterList name="Linear Solver Types">
    <ParameterList name="Block Cimmino">
      <ParameterList name="Partition">
        <Parameter name="Number of Blocks" type="int" value="4"/>
      </ParameterList>
    </ParameterList>
  </ParameterList>
</ParameterList>
